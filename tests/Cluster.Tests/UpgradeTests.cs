using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

/// <summary>What earlier versions stored opens whole. An unfinished fit may start again, but it ends with its own kind of model.</summary>
public sealed class UpgradeTests
{
    /// <summary>
    /// A store, and a Redis snapshot that holds the first format of the job table. The silo was killed while it held a finished job, a
    /// failed one, a cancelled one, a running one with a checkpoint and a queued one.
    /// </summary>
    [Fact]
    public async Task A_cluster_that_kept_its_jobs_in_Redis_opens_whole()
    {
        await using var cluster = new LocalCluster(_ => ["--appendonly", "no"]);
        Frozen.Extract("cluster-v1", cluster.Scratch.Root);
        string outputs = Directory.GetDirectories(cluster.Store, "outputs-*", SearchOption.AllDirectories).Single();
        await cluster.StartAsync(1);
        IJobClient client = cluster.Silos[0].Connect();

        IReadOnlyList<JobSummary> jobs = await client.ListAsync(default);
        Assert.Equal(["finished.csv", "failed.csv", "finished.csv", "running.csv", "queued.csv"], jobs.Select(job => job.Name));
        Assert.Equal([JobStatus.Met, JobStatus.Failed, JobStatus.Cancelled], jobs.Take(3).Select(job => job.Status));
        Assert.Contains("has no column 'repayd'", jobs[1].Error);
        await client.FetchAllAsync(jobs[0].Id, cluster.Scratch["fetched"], default);
        AssertSameFiles(outputs, cluster.Scratch["fetched"], JobOutputs.Names);

        await AssertEndsWithAsync("linear", client, jobs[3].Id);
        await AssertEndsWithAsync("linear", client, jobs[4].Id);
        await client.ResumeAsync(jobs[2].Id, default);
        await client.UntilAsync(jobs[2].Id, job => job is { Method: not null, Steps: > 0 }, "the cancelled job trains");
    }

    /// <summary>A store with the second format of the job table. Each job's name says how it stood when its silo was killed.</summary>
    [Fact]
    public async Task A_store_with_every_kind_of_request_opens_whole()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(1, frozenStore: "store-v2");
        (IJobClient client, Scratch scratch) = (cluster.Client, cluster.Scratch);
        Dictionary<string, JobSummary> jobs = (await client.ListAsync(default)).ToDictionary(job => job.Name);

        Assert.Equal(11, jobs.Count);
        Assert.Equal(Path.GetFileName(Directory.GetFiles(scratch["store/_cluster"], "mounted-*").Single()), $"mounted-{cluster.Store.Id}");
        Assert.Equal((JobStatus.Failed, JobStatus.Cancelled), (jobs["failed"].Status, jobs["cancelled-trees"].Status));
        Assert.Contains("Started on silo", await client.LogsAsync(jobs["failed"].Id, default));
        foreach (string kind in (string[])["train", "audit", "frontier", "predict"])
        {
            await client.FetchAllAsync(jobs[$"finished-{kind}"].Id, scratch[$"then/{kind}"], default);
            Assert.True((await client.EndOfAsync(jobs[$"queued-{kind}"].Id)).Status.HasOutputs(), kind);
            await client.FetchAllAsync(jobs[$"queued-{kind}"].Id, scratch[$"now/{kind}"], default);
        }

        AssertSameFiles(OutputsOf("finished-train"), scratch["then/train"], JobOutputs.Names);
        AssertSameFiles(OutputsOf("finished-audit"), scratch["then/audit"], ["report.html", "result.json"]);
        AssertSameFiles(OutputsOf("finished-frontier"), scratch["then/frontier"], ["frontier.json", "bound-0.2/model.json"]);
        AssertSameFiles(scratch["then/predict"], scratch["now/predict"], ["predictions.csv"]);
        Assert.Equal(AuditedValue("then"), AuditedValue("now"));
        Assert.Equal("linear", ResultIn(scratch["now/frontier/bound-0.1"]).Model!.Kind);
        await AssertEndsWithAsync("linear", client, jobs["queued-train"].Id);

        await client.ResumeAsync(jobs["cancelled-trees"].Id, default);
        await AssertEndsWithAsync("linear", client, jobs["running-linear"].Id);
        await AssertEndsWithAsync("trees", client, jobs["cancelled-trees"].Id);

        string OutputsOf(string name) => Directory.GetDirectories(scratch[$"store/jobs/{jobs[name].Id}"], "outputs-*").Single();

        double? AuditedValue(string when) => ResultIn(scratch[$"{when}/audit"]).Requirements.Single().Train!.Value;
    }

    /// <summary>Each folder is that of a run that got SIGTERM. The linear job names no model.</summary>
    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task An_interrupted_local_run_ends_with_its_kind_of_model(string kind)
    {
        using var scratch = new Scratch();
        Frozen.Extract("runs-v2", scratch.Root);

        Outcome resumed = await ToolProcess.RunAsync("train", scratch[$"{kind}.yaml"], "--out", scratch[kind], "--resume");

        Assert.True(resumed.ExitCode is 0 or 3, resumed.Error);
        Assert.Equal(kind, ResultIn(scratch[kind]).Model!.Kind);
        Assert.False(Directory.Exists(scratch[$"{kind}/.distopt"]));
    }

    /// <summary>Each checkpoint is from the fifth step. The point is where the unbroken run of the release ended.</summary>
    [Theory]
    [InlineData("auto", -1, -1)]
    [InlineData("msvr", -0.934688, -1.0186688)]
    [InlineData("spider", -0.10592, -1.33472)]
    [InlineData("trust-region", -0.998739328, -1.001258705)]
    public void A_solver_goes_on_from_its_checkpoint(string method, double first, double second)
    {
        var problem = new OptimizationProblem(ProblemFunction.Exact((x, gradient) =>
        {
            (gradient[0], gradient[1]) = (1, 1);
            return x[0] + x[1];
        }))
        {
            Inequalities = [ProblemFunction.Exact((x, gradient) =>
            {
                (gradient[0], gradient[1]) = (2 * x[0], 2 * x[1]);
                return (x[0] * x[0]) + (x[1] * x[1]) - 2;
            })],
        };
        int steps = 0;
        var solver = new Solver(method)
        {
            Steps = 60,
            ResumeFrom = File.ReadAllBytes(Frozen.PathOf($"solver-v1/{method}.checkpoint")),
            CheckpointEvery = 1,
            SaveCheckpoint = _ => steps++,
        };

        Solution solution = solver.Solve(problem, [1, -2]);

        Assert.Equal(solution.Steps - 5, steps);
        Assert.Equal(first, solution.X[0], tolerance: 1e-8);
        Assert.Equal(second, solution.X[1], tolerance: 1e-8);
    }

    private static JobResult ResultIn(string folder) => ResultJson.FromBytes(File.ReadAllBytes(Path.Combine(folder, JobOutputs.Result)));

    private static void AssertSameFiles(string expected, string actual, IEnumerable<string> names) => Assert.All(
        names, name => Assert.Equal(File.ReadAllBytes(Path.Combine(expected, name)), File.ReadAllBytes(Path.Combine(actual, name))));

    private static async Task AssertEndsWithAsync(string kind, IJobClient client, string id)
    {
        JobResult result = await client.EndOfAsync(id);
        Assert.True(result.Status.HasOutputs(), result.Error);
        using var model = new MemoryStream(await client.FetchBytesAsync(id, JobOutputs.Model, default));
        Assert.Equal(kind, new TrainingResult(Classifier.Load(model).Stored, result).ModelKind);
    }
}
