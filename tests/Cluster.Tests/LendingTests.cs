using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Grains.Coordination;
using DistOpt.Grains.Shards;
using DistOpt.Storage;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;
using Microsoft.Extensions.DependencyInjection;
using static System.FormattableString;

namespace DistOpt.Cluster.Tests;

public sealed class LendingTests
{
    private const string Id = "0123456789ab";

    [Fact]
    public async Task A_base_score_memberships_and_cutoffs_give_the_local_model_and_decisions_on_silos_and_after_a_kill()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(2);
        (IJobClient client, Scratch scratch) = (cluster.Client, cluster.Scratch);

        // So many files are shared out, however small.
        for (int part = 0; part < 33; part++)
        {
            scratch.Write($"store/parts/{part}.csv", Table(new Random(part)));
        }

        await Trainer.TrainJobAsync(scratch.Write("job.yaml", JobOf("store/parts")), scratch["local"]);
        (string model, byte[] expected) = (scratch["local/model.json"], File.ReadAllBytes(scratch["local/model.json"]));
        string trained = await client.SubmitAsync(new Submission(JobOf("store:parts"), null, "key"), default);
        Assert.Null((await client.EndOfAsync(trained)).Error);
        Assert.Equal(expected, await client.FetchBytesAsync(trained, JobOutputs.Model, default));

        string decided = await client.UploadAndSubmitAsync(new PredictRequest(model, ["store:parts"]) { Cutoff = 0.3 }, _ => { }, default);
        await client.EndOfAsync(decided);
        await client.FetchAllAsync(decided, scratch["decided"], default);
        (await ToolProcess.RunAsync("predict", model, scratch["store/parts"], "--cutoff", "0.3", "--out", scratch["here.csv"])).Expect(0);
        string[] lines = File.ReadAllLines(scratch["decided/predictions.csv"]);
        Assert.Equal(File.ReadAllLines(scratch["here.csv"]), lines);
        Assert.Equal(0.3, lines.Skip(1).Average(line => line[0] == '1' ? 1.0 : 0), 0.01);

        cluster.Store.Add(Id, JobOf("store:parts"));
        using var files = new StoredJobFiles(cluster.Store, Id, epoch: 1);
        PreparedJob job = files.Prepare(new ReadRoute(_ => { }), default);
        using GrainExecutor grains = cluster.FirstSilo.GetRequiredService<GrainExecutors>().Over(JobShardSource.SetOf(Id, job.Data.Train));
        var shards = new Interrupted(grains, cluster);
        await new JobRunner(null).RunAsync(new JobRun(job, TimeProvider.System) { OutputFolder = scratch["killed"] }, shards, default);
        Assert.True(shards.Rounds > Interrupted.FatalRound);
        Assert.Equal(expected, File.ReadAllBytes(scratch["killed/model.json"]));
    }

    private static string JobOf(string train) => $$$"""
        data:
          {train: '{{{train}}}', label: repaid, base_score: champion, memberships: {race: {a: p_a, b: p_b}} }
        require: ["gap(positive_rate by race) <= 0.03"]
        cutoffs: [0.3]
        holds_on: training
        model: {kind: trees, trees: 10}
        shards: 4
        steps: 100
        """;

    private static string Table(Random random) => "x,z,p_a,p_b,champion,repaid\n" + string.Concat(Enumerable.Range(0, 40).Select(_ =>
    {
        (double b, double z) = (Math.Round(random.NextDouble(), 2), random.NextDouble());
        double x = random.NextDouble() - (b / 2), champion = 1 / (1 + Math.Exp(-3 * x));
        return Invariant($"{x:F4},{z:F4},{1 - b:F2},{b:F2},{champion:F4},{(random.NextDouble() < champion + ((z - 0.5) / 2) ? 1 : 0)}\n");
    }));

    /// <summary>Kills a silo while the trees grow.</summary>
    private sealed class Interrupted(GrainExecutor grains, MemoryCluster cluster) : IJobShards, IShardExecutor
    {
        public const int FatalRound = 20;

        public int Rounds { get; private set; }

        public IShardExecutor Of(Split split) => this;

        public async ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation)
        {
            await (++Rounds == FatalRound ? cluster.KillSiloAsync() : Task.CompletedTask);
            return await grains.ExecuteAsync(task, cancellation);
        }
    }
}
