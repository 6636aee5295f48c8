using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

/// <summary>The release, built from git history, writes models, checkpoints and a cluster's state. This build opens them.</summary>
[Trait("Category", "Long")]
public sealed class ReleasedStateTests : IDisposable
{
    private readonly Scratch _scratch = new();

    [Theory]
    [InlineData("examples/loans.csv", "repaid", "linear")]
    [InlineData("examples/loans.csv", "repaid", "mlp")]
    [InlineData("examples/loans.csv", "home", "mlp")]
    [InlineData(null, "label", "linear")]
    public async Task A_released_model_gives_the_same_decisions_and_scores(string? table, string label, string kind)
    {
        string data = table is null ? _scratch.Write("rows.svm", SparseRows()) : Path.Combine(await Release.RootAsync(), table);
        (await Release.RunAsync("train", data, "--label", label, "--set", $"model={kind}", "--out", _scratch["out"])).Expect(0);

        Outcome then = (await Release.RunAsync("predict", _scratch["out/model.json"], data)).Expect(0);
        Outcome now = (await ToolProcess.RunAsync("predict", _scratch["out/model.json"], data)).Expect(0);

        Assert.StartsWith("prediction,score\n", then.Output);
        Assert.Equal(then.Output, now.Output);
    }

    [Fact]
    public async Task A_run_that_the_release_left_unfinished_goes_on_from_its_checkpoint()
    {
        var job = new SampleJob(_scratch, steps: 150_000);
        string[] train = ["train", job.File, "--out", _scratch["out"], "--json"];
        using (ToolProcess released = await Release.StartAsync(train))
        {
            await ToolProcess.UntilAsync(() => HasCheckpoint(_scratch["out"]) || released.HasExited, "there is a checkpoint");
            released.Signal("TERM");
            (await released.WaitAsync()).Expect(130);
        }

        Outcome resumed = (await ToolProcess.RunAsync([.. train, "--resume"])).Expect(0);

        Assert.Contains("Resuming from the latest checkpoint", resumed.Error);
        Assert.DoesNotContain("damaged", resumed.Output);
        (await ToolProcess.RunAsync("audit", _scratch["out/model.json"], job.Data)).Expect(0);
    }

    [Fact]
    public async Task A_released_clusters_finished_job_is_fetched_whole_and_its_job_in_flight_goes_on()
    {
        await using var cluster = new LocalCluster();
        await cluster.Redis.StartAsync();
        string[] place = ["--redis", cluster.Address, "--store", cluster.Store, "--address", "127.0.0.1"];
        string finished, inFlight;
        using (ToolProcess silo = await Release.StartAsync(["silo", .. place, "--silo-port", Ports.Free(), "--gateway-port", Ports.Free()]))
        {
            await ToolProcess.UntilAsync(() => silo.HasExited || silo.Output.Contains("is ready"), "the released silo is ready");
            Assert.False(silo.HasExited, silo.Error);
            finished = await SubmitAsync(new SampleJob(_scratch), "--out", _scratch["then"]);
            inFlight = await SubmitAsync(new SampleJob(_scratch, seed: 1, steps: SampleJob.Endless), "--detach");
            await ToolProcess.UntilAsync(() => cluster.CheckpointsOf(inFlight).Length > 0, "there is a checkpoint");
        }

        cluster.Redis.Dispose();
        await cluster.StartAsync(1);
        IJobClient client = cluster.Silos[0].Connect();

        Assert.Equal([finished, inFlight], (await client.ListAsync(default)).Select(job => job.Id));
        await client.FetchAllAsync(finished, _scratch["now"], default);
        Assert.All(JobOutputs.Names, name =>
            Assert.Equal(File.ReadAllText(_scratch[$"then/{name}"]), File.ReadAllText(_scratch[$"now/{name}"])));

        await client.UntilAsync(inFlight, _ => cluster.Logs.Contains($"Job {inFlight} resumes from its checkpoint"), "it resumes");
        JobResult resumed = await client.StatusAsync(inFlight, default);
        await client.UntilAsync(inFlight, job => job.Steps > resumed.Steps, "it takes more steps");

        async Task<string> SubmitAsync(SampleJob job, params string[] flags) =>
            (string)(await Release.RunAsync(["train", job.File, "--cluster", cluster.Address, "--json", .. flags])).Expect(0).Json["id"]!;
    }

    public void Dispose() => _scratch.Dispose();

    private static bool HasCheckpoint(string outputs) => Path.Combine(outputs, ".distopt", "checkpoints") is var folder
        && Directory.Exists(folder) && Directory.GetFiles(folder, "*.checkpoint").Length > 0;

    private static string SparseRows()
    {
        var random = new Random(0);
        return string.Concat(Enumerable.Range(0, 500).Select(_ => (Word: random.Next(1, 40), Noise: random.Next(40, 900)))
            .Select(row => $"{row.Word % 2} {row.Word}:1 {row.Noise}:{row.Noise % 7}.5\n"));
    }
}
