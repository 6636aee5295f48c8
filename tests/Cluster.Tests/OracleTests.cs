using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Oracles;
using DistOpt.Grains.Shards;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt.Cluster.Tests;

public sealed class OracleTests
{
    private const long LongPass = long.MaxValue / 1024;

    [Fact]
    public void Shards_are_dealt_evenly_and_each_once()
    {
        foreach ((int shards, int silos) in from n in Enumerable.Range(1, 40) from m in Enumerable.Range(1, 9) select (n, m))
        {
            (int First, int Count)[] runs = ShardAssigner.Runs(shards, silos);
            Assert.Equal(Enumerable.Range(0, shards), runs.SelectMany(run => Enumerable.Range(run.First, run.Count)));
            Assert.All(runs, run => Assert.InRange(run.Count, Math.Max(1, shards / silos), (shards + silos - 1) / silos));
        }
    }

    [Fact]
    public void Every_part_of_a_query_and_a_reply_crosses_the_wire()
    {
        Query query = new([1.5, -0.25], new MiniBatch(3, ulong.MaxValue, 5))
        {
            Previous = [],
            Weightings = [[6], [7]],
            Wanted = [8],
            Thresholds = [0.5f],
            Survey = Survey.Scores,
        };
        Reply reply = new(long.MaxValue, [1, 2], [3], [[4], []], [5]);
        var task = new QueryTask(query, null, sums: 2);

        Assert.Equivalent(query, Sent(task).Query, strict: true);
        Assert.Equivalent(new Query([1]), Sent(new QueryTask(new Query([1]), null, 0)).Query, strict: true);
        Assert.Equivalent(
            new object?[] { null, reply },
            new ShardResponse { Bytes = ShardResponse.Of(task, [null, reply]).Bytes }.PartsOf(task), strict: true);
        Assert.Throws<InvalidDataException>(() => new ShardRequest { Bytes = new ShardRequest { Task = task }.Bytes[..^2] });

        // A new property must be added above.
        // Query.IsValidated and Reply.Validation stay on the coordinator.
        Assert.Equal((8, 6), (Parts(typeof(Query)), Parts(typeof(Reply))));

        static QueryTask Sent(QueryTask task) => (QueryTask)new ShardRequest { Bytes = new ShardRequest { Task = task }.Bytes }.Task;

        static int Parts(Type type) => type.GetProperties().Count(property => property.GetMethod is { IsStatic: false });
    }

    [Theory]
    [InlineData(4, 1)]
    [InlineData(4, LongPass)]
    [InlineData(1_100_000, 1)]
    public async Task Three_silos_add_in_shard_order_however_long_the_pass_or_wide_the_model(int dimension, long cost)
    {
        IOracleShard[] shards = [.. Enumerable.Range(0, 8).Select(index => new ScaledShard(Math.Pow(-7.3, index % 5) / 3, cost))];
        var lent = new LentShards();
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(
            3, configure: services => services.AddSingleton<IShardSource>(lent));
        using GrainExecutor executor = cluster.FirstSilo.GetRequiredService<GrainExecutors>().Over(lent.Lend(shards));
        Query query = new([.. Enumerable.Range(1, dimension).Select(i => Math.Sin(i))]) { Weightings = [[1]] };

        double[] gradient = (await new ShardOracle(executor).AskAsync(query, default)).Gradients[0];
        Assert.True(gradient.AsSpan().SequenceEqual(new LocalOracle(shards).Ask(query).Gradients[0]));
        Assert.False(gradient.AsSpan().SequenceEqual(new LocalOracle([.. shards.Reverse()]).Ask(query).Gradients[0]));
        Assert.All(shards.Cast<ScaledShard>(), shard => Assert.Equal(cost == LongPass, shard.FirstThread == "DistOpt pass"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(LongPass)]
    public async Task A_shards_own_failure_reaches_the_caller_and_is_not_retried(long cost)
    {
        var lent = new LentShards();
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(
            1, configure: services => services.AddSingleton<IShardSource>(lent));
        var shard = new ScaledShard(double.NaN, cost);
        using GrainExecutor executor = cluster.FirstSilo.GetRequiredService<GrainExecutors>().Over(lent.Lend([shard]));
        await Assert.ThrowsAsync<ArithmeticException>(() => new ShardOracle(executor).AskAsync(new Query([1]), default).AsTask());
        Assert.Equal(1, shard.Calls);
    }

    [Fact]
    public async Task A_round_that_fails_on_its_way_is_asked_again_whole_until_the_deadline()
    {
        var lent = new LentShards();
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(
            2, configure: services => services.AddSingleton<IShardSource>(lent));
        ScaledShard sound = new(1, 1), flaky = new(10, 1) { Outages = 2 }, lost = new(10, 1) { Outages = int.MaxValue };
        using GrainExecutor patient = Executor(TimeSpan.FromMinutes(1), sound, flaky), hasty = Executor(TimeSpan.Zero, lost);

        Assert.Equal(11, (await new ShardOracle(patient).AskAsync(new Query([1]), default)).Sums[0]);
        Assert.Equal(3, sound.Calls);
        TimeoutException failure = await Assert.ThrowsAsync<TimeoutException>(
            () => new ShardOracle(hasty).AskAsync(new Query([1]), default).AsTask());
        Assert.Contains("have not answered", failure.Message);

        GrainExecutor Executor(TimeSpan patience, params IOracleShard[] shards) =>
            new(lent.Lend(shards), Get<IGrainFactory>(), Get<IClusterMembershipService>(), Get<ILocalSiloDetails>(), TimeProvider.System)
            {
                Patience = patience,
            };

        T Get<T>()
            where T : notnull => cluster.FirstSilo.GetRequiredService<T>();
    }

    private sealed class ScaledShard(double scale, long cost) : IOracleShard
    {
        public string? FirstThread { get; private set; }

        public int Calls { get; private set; }

        public int Outages { get; init; }

        public long Cost(Query query) => cost;

        public Reply Measure(Query query)
        {
            FirstThread ??= Thread.CurrentThread.Name ?? "";
            if (++Calls <= Outages)
            {
                throw new SiloUnavailableException();
            }

            return double.IsNaN(scale)
                ? throw new ArithmeticException()
                : new Reply(1, [scale], [], [Array.ConvertAll(query.Point, x => scale * x)], []);
        }
    }
}
