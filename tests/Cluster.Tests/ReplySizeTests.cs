using DistOpt.Cluster.Tests.Harness;
using DistOpt.Core.Modules;
using DistOpt.Core.Rates;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Storage;
using DistOpt.Training.Audits;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

/// <summary>Large replies are split by the size that each task declares, so no reply may exceed it.</summary>
public sealed class ReplySizeTests
{
    private static readonly string[] Jobs =
    [
        """
        data: {train: loans.csv, label: repaid, holdout: 0.2}
        require: ["gap(positive_rate by region) <= 0.05"]
        model: auto
        """,
        """
        data: {train: loans.csv, label: purpose}
        require: ["gap(error by region) <= 0.1"]
        model: {kind: trees, trees: 3, leaves: 64}
        """,
        """
        data: {train: loans.csv, label: purpose}
        model: {kind: mlp, hidden: [20, 5]}
        """,
        """
        data: {train: loans.csv, label: repaid}
        require: ["gap(positive_rate by region) <= 0.05"]
        maximize: auc
        """,
        """
        data: {train: loans.csv, label: repaid}
        require: ["recall >= 0.8", "each(error by purpose) <= 0.4"]
        method: conex
        """,
    ];

    [Fact]
    public async Task No_reply_of_any_kind_of_task_is_larger_than_it_declares()
    {
        using var scratch = new Scratch();
        scratch.Write("loans.csv", SampleJob.Table(0));
        HashSet<Type> seen = [];
        foreach ((int number, string keys) in Jobs.SelectMany(job => (string[])[$"{job}\nshards: 1", $"{job}\nshards: 2"]).Index())
        {
            JobSpec spec = JobFile.Load(scratch.Write($"job{number}.yaml", $"{keys}\nsteps: 40"), []);
            var job = PreparedJob.Prepare(spec, scratch[$"prepared{number}"], CancellationToken.None);
            using var shards = new MeasuredShards(job.Problem.Layout, seen);
            await new JobRunner(null).RunAsync(new JobRun(job, TimeProvider.System), shards, CancellationToken.None);
        }

        var audit = new AuditRequest([scratch["loans.csv"]]) { Decision = "repaid", Require = ["positive_rate <= 0.9"], Over = "debt" };
        AuditPlan plan = audit.ToPlan(StoredAttempt.LoadModel);
        Dataset log = Ingest.Run(plan.Ingest, Directory.CreateDirectory(scratch["log"]).FullName, CancellationToken.None);
        using var logged = new MeasuredShards(plan.LayoutFor(log), seen);
        await plan.CountAsync(log, logged, CancellationToken.None);

        // A new kind of task needs a job above that sends it. Loading a module takes libtorch, which these tests do without.
        seen.Add(typeof(LoadModuleTask));
        Type[] types = typeof(ShardTask).Assembly.GetTypes();
        Assert.Empty(types.Where(type => type.IsSubclassOf(typeof(ShardTask)) && !type.IsAbstract).Except(seen));
    }

    private sealed class MeasuredShards(SumLayout layout, HashSet<Type> seen) : IJobShards, IDisposable
    {
        private readonly Dictionary<Split, OpenShards> _open = [];

        public IShardExecutor Of(Split split) => new MeasuringExecutor(
            (_open.GetValueOrDefault(split) ?? (_open[split] = new OpenShards(split, 0, split.Shards, layout))).Shards, seen);

        public void Dispose() => _open.Values.ToList().ForEach(shards => shards.Dispose());
    }

    private sealed class MeasuringExecutor(IReadOnlyList<IShard> shards, HashSet<Type> seen) : IShardExecutor
    {
        public ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation)
        {
            ShardTask received = new WireReader(WireWriter.Pack(writer => writer.Object(task))).Object<ShardTask>();
            object?[] parts = [.. shards.Select(shard => received.RunOn(shard, null))];
            foreach (object part in parts.OfType<object>())
            {
                int bytes = WireWriter.Pack(writer => task.Replies.Write(writer, part)).Length;
                Assert.True(bytes <= task.ReplyBytes, $"{task.GetType().Name} declares {task.ReplyBytes} bytes, but sends {bytes}.");
                seen.Add(task.GetType());
            }

            return new(task.Total(parts));
        }
    }
}
