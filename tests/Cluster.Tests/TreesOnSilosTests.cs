using DistOpt.Cluster.Tests.Harness;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Corrections;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Grains.Coordination;
using DistOpt.Grains.Shards;
using DistOpt.Storage;
using DistOpt.Training.Runs;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt.Cluster.Tests;

public sealed class TreesOnSilosTests
{
    private const string Trees = "{kind: trees, trees: 20}";

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Six_shards_give_the_in_process_model_on_three_silos_and_when_silos_are_killed_in_mid_tree(bool ofAmounts)
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(3);
        var job = new SampleJob(cluster.Scratch, model: Trees, ofAmounts: ofAmounts);
        await job.AssertSameAsInProcessAsync(cluster.Client, await job.SubmitAsync(cluster.Client));

        // A tree takes several rounds, so at most one of two in a row begins one.
        using var shards =
            new WatchedShards(cluster, job) { BeforeGrowing = round => round is 13 or 14 ? cluster.KillSiloAsync() : Task.CompletedTask };
        await job.AssertSameAsInProcessAsync(await shards.TrainAsync());
        Assert.Equal(2, shards.RoundsThatFoundNoState);
    }

    [Fact]
    public async Task Silos_that_are_killed_while_the_correction_grows_leave_the_in_process_model()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(3);
        var job = new SampleJob(cluster.Scratch, model: Trees);
        using var shards = new WatchedShards(cluster, job)
        {
            WatchesCorrection = true,
            BeforeGrowing = round => round is 13 or 14 ? cluster.KillSiloAsync() : Task.CompletedTask,
        };

        await job.AssertSameAsInProcessAsync(await shards.TrainAsync());

        Assert.Equal(2, shards.RoundsThatFoundNoState);
        Assert.True(shards.RoundOfLastCorrection > 14);
    }

    [Fact]
    public async Task Eight_silos_give_the_in_process_model_and_a_rounds_bytes_grow_with_the_silos_and_not_with_the_shards()
    {
        double twoSilos = (await BytesPerRoundAsync(silos: 2, 8))[0];
        double[] eightSilos = await BytesPerRoundAsync(silos: 8, 8, 32);

        // The coordinator's own silo sends nothing.
        Assert.InRange(eightSilos[0] / twoSilos, 6, 8);
        Assert.InRange(eightSilos[1] / eightSilos[0], 0.8, 1.25);
    }

    [Fact]
    public async Task Trees_grown_whole_on_a_lone_shard_are_those_that_rounds_grow()
    {
        using var scratch = new Scratch();
        var job = new SampleJob(scratch, model: Trees, shards: 1);
        foreach (bool inRounds in (bool[])[false, true])
        {
            using var shard = new LoneShard(job.Prepared, inRounds);
            var run = new JobRun(job.Prepared, TimeProvider.System) { OutputFolder = scratch[$"{inRounds}"] };
            await new JobRunner(null).RunAsync(run, shard, default);

            Assert.Equal((inRounds, !inRounds), (shard.Met.Contains(typeof(GrowTask)), shard.Met.Contains(typeof(GrowWholeTreesTask))));
            await job.AssertSameAsInProcessAsync(run.OutputFolder);
        }
    }

    private static async Task<double[]> BytesPerRoundAsync(short silos, params int[] shardCounts)
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(silos);
        List<double> bytes = [];
        foreach (int count in shardCounts)
        {
            var job = new SampleJob(cluster.Scratch, steps: 50, model: Trees, shards: count);
            using var shards = new WatchedShards(cluster, job);
            await job.AssertSameAsInProcessAsync(await shards.TrainAsync());
            bytes.Add((double)shards.BytesOfGrowing / shards.Rounds);
        }

        return [.. bytes];
    }

    /// <summary>One shard, whose tasks and replies pass through their wire forms. It can seem to have an empty shard beside it.</summary>
    private sealed class LoneShard(PreparedJob job, bool seemsTwo) : IJobShards, IShardExecutor, IDisposable
    {
        private readonly LocalShards _local = new(job.Problem.Layout);

        public HashSet<Type> Met { get; } = [];

        public IShardExecutor Of(Split split) => this;

        public async ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation)
        {
            Met.Add(task.GetType());
            ShardTask received = new WireReader(WireWriter.Pack(writer => writer.Object(task))).Object<ShardTask>();
            if (await _local.Of(job.Data.Train).ExecuteAsync(received, cancellation) is not { } sent)
            {
                return null;
            }

            object reply = task.Replies.Read(new WireReader(WireWriter.Pack(writer => task.Replies.Write(writer, sent))))!;
            if (seemsTwo && reply is InputSample sample)
            {
                sample.Parts.Add(Array.ConvertAll(sample.Parts[0], _ => Array.Empty<float>()));
            }

            return reply;
        }

        public void Dispose() => _local.Dispose();
    }

    /// <summary>A job's shards on the cluster's grains, coordinated from the test so that it sees each round.</summary>
    private sealed class WatchedShards(MemoryCluster cluster, SampleJob job) : IJobShards, IShardExecutor, IDisposable
    {
        private readonly string _id = Random.Shared.GetHexString(StoreLayout.IdLength, lowercase: true);
        private GrainExecutor? _grains;

        public Func<int, Task> BeforeGrowing { get; init; } = _ => Task.CompletedTask;

        /// <summary>Counts rounds only from the correction's first task.</summary>
        public bool WatchesCorrection { get; init; }

        public int? RoundOfLastCorrection { get; private set; }

        public int Rounds { get; private set; }

        public int RoundsThatFoundNoState { get; private set; }

        public long BytesOfGrowing { get; private set; }

        /// <summary>Gives the folder of outputs.</summary>
        public async Task<string> TrainAsync()
        {
            File.Copy(job.Data, cluster.Store.Objects.Locate("loans.csv"), overwrite: true);
            cluster.Store.Add(_id, JobFile.ToJson(job.Spec with { Data = job.Spec.Data with { Train = ["store:loans.csv"] } }));
            using var files = new StoredJobFiles(cluster.Store, _id, epoch: 1);
            PreparedJob prepared = files.Prepare(new ReadRoute(_ => { }), default);
            await new JobRunner(null).RunAsync(
                new JobRun(prepared, TimeProvider.System) { OutputFolder = cluster.Scratch[_id] }, this, default);
            return cluster.Scratch[_id];
        }

        public IShardExecutor Of(Split split)
        {
            _grains ??= cluster.FirstSilo.GetRequiredService<GrainExecutors>().Over(JobShardSource.SetOf(_id, split));
            return this;
        }

        public async ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation)
        {
            RoundOfLastCorrection = task is CorrectionTask ? Rounds : RoundOfLastCorrection;
            if (task is not GrowTask || (WatchesCorrection && RoundOfLastCorrection is null))
            {
                return await _grains!.ExecuteAsync(task, cancellation);
            }

            await BeforeGrowing(++Rounds);
            long before = _grains!.BytesReceived;
            object? reply = await _grains.ExecuteAsync(task, cancellation);
            BytesOfGrowing += _grains.BytesReceived - before;
            RoundsThatFoundNoState += reply is null && Rounds is (13 or 14) ? 1 : 0;
            return reply;
        }

        public void Dispose() => _grains?.Dispose();
    }
}
