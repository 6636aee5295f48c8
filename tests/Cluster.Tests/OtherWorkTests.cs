using System.Text.Json.Nodes;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Cluster.Tests;

/// <summary><c>predict</c>, <c>audit</c>, <c>frontier</c> and the library on two real silos must give what they give locally.</summary>
public sealed class OtherWorkTests(OtherWorkTests.Fixture shared) : IClassFixture<OtherWorkTests.Fixture>
{
    private const string Rule = "gap(positive_rate by region) <= 0.05";

    private Scratch Scratch => shared.Cluster.Scratch;

    private string Http => $"{shared.Cluster.Silos[0].Http}";

    [Fact]
    public async Task Predictions_from_several_splits_come_back_as_one_file_in_order_with_the_same_warnings()
    {
        string[] flags = ["--keep", "id", "--probabilities", "--reasons", "2", "--json"];
        Outcome here = await ToolProcess.RunAsync(["predict", shared.Model, shared.Table, "--out", Scratch["here.csv"], .. flags]);
        Outcome there = await ToolProcess.RunAsync(
            ["predict", shared.Model, "store:wide.csv", "--out", Scratch["there.csv"], "--cluster", Http, .. flags]);

        Assert.Contains("unseen-values", here.Expect(0).Output);
        Assert.Equal(here.Output, there.Expect(0).Output);
        Assert.Equal(File.ReadAllText(Scratch["here.csv"]), File.ReadAllText(Scratch["there.csv"]));
        JobSummary job = (await shared.Cluster.Silos[0].Connect().ListAsync(default)).Single(job => job.Kind == "predict");
        Assert.Equal(JobStatus.Done, job.Status);
        Assert.Equal(3, (await shared.Cluster.Silos[0].Connect().StatusAsync(job.Id, default)).Outputs!.Count);

        (await ToolProcess.RunAsync("jobs", "fetch", job.Id, "--out", Scratch["fetched"], "--cluster", Http)).Expect(0);
        Assert.Equal(File.ReadAllText(Scratch["here.csv"]), File.ReadAllText(Scratch["fetched/predictions.csv"]));
    }

    [Theory]
    [InlineData("--confidence", "0.9")]
    [InlineData("--score", "income", "--threshold", "0.7", "--label", "repaid", "--require", Rule)]
    [InlineData("--over", "income")]
    public async Task An_audit_gives_the_local_result(params string[] flags)
    {
        string[] audit = flags[0] == "--score" ? ["audit"] : ["audit", shared.Model];
        string folder = Scratch[$"audit{flags[0]}"];
        Outcome here = await ToolProcess.RunAsync([.. audit, shared.Table, "--out", folder + "-here", .. flags]);
        Outcome there = await ToolProcess.RunAsync([.. audit, "store:wide.csv", "--out", folder, "--cluster", Http, .. flags]);

        there.Expect(here.ExitCode);
        Assert.Equal(File.ReadAllText($"{folder}-here/result.json"), File.ReadAllText($"{folder}/result.json"));
        Assert.True(File.Exists($"{folder}/report.html"));
    }

    [Fact]
    public async Task A_frontier_that_is_cancelled_after_its_first_bound_and_resumed_has_the_local_models()
    {
        string[] sweep = ["frontier", new SampleJob(Scratch, steps: 1500).File, "--bounds", "0.02,0.05,0.08,0.1"];
        (await ToolProcess.RunAsync([.. sweep, "--out", Scratch["sweep-here"]])).Expect(0);
        string id = (await ToolProcess.RunAsync([.. sweep, "--cluster", Http, "--detach"])).Expect(0).Output.Trim();
        var client = shared.Cluster.Silos[1].Connect();
        await client.UntilAsync(
            id, job => job.Status.HasEnded() || shared.Cluster.Objects.List($"jobs/{id}/unfinished").Count > 0, "a bound is done");
        await client.CancelAsync(id, default);
        if ((await client.EndOfAsync(id)).Status == JobStatus.Cancelled)
        {
            await client.ResumeAsync(id, default);
        }

        await client.EndOfAsync(id);
        (await ToolProcess.RunAsync("jobs", "fetch", id, "--out", Scratch["sweep-there"], "--cluster", Http)).Expect(0);
        Assert.Equal(Files("sweep-here"), Files("sweep-there"));
        Assert.All(
            Files("sweep-here").Where(name => name.EndsWith("model.json", StringComparison.Ordinal) || name == "frontier.csv"), name =>
            Assert.Equal(File.ReadAllText(Scratch[$"sweep-here/{name}"]), File.ReadAllText(Scratch[$"sweep-there/{name}"])));

        JsonNode shown = (await ToolProcess.RunAsync(
            ["frontier", shared.Job.File, "--bounds", "0.1", "--out", Scratch["one"], "--cluster", Http, "--json"])).Expect(0).Json;
        Assert.Equal(0.1, (double?)shown["points"]![0]!["bound"]);

        string[] Files(string folder) =>
            [.. Directory.GetFiles(Scratch[folder], "*", SearchOption.AllDirectories).Select(
                path => Path.GetRelativePath(Scratch[folder], path)).Order()];
    }

    [Fact]
    public async Task The_library_trains_on_the_cluster_and_gets_the_local_model_from_a_file_of_several_splits()
    {
        var options = new TrainingOptions
        {
            Label = "repaid",
            Require = [Rule],
            Ignore = ["id", "note"],
            Holdout = 0.2,
            Settings = new Dictionary<string, string>
            {
                ["steps"] = "200",
                ["shards"] = "4",
                ["model"] = "linear",
                ["holds_on"] = "training",
            },
        };
        await Trainer.TrainAsync(TabularData.FromFile(shared.Table), options with { OutputFolder = Scratch["library-here"] });
        await using ClusterClient cluster = await ClusterClient.ConnectAsync(Http);

        string id = await cluster.SubmitAsync("store:wide.csv", options, new SubmissionOptions { Name = "from the library" });
        TrainingResult result = await cluster.WaitAsync(id, Scratch["library-there"]);

        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(File.ReadAllText(Scratch["library-here/model.json"]), File.ReadAllText(Scratch["library-there/model.json"]));
        Assert.All(shared.Cluster.Silos, silo => Assert.Contains($"Job {id} has split", silo.Tool.Error));
        await cluster.DeleteAsync(id);
        Assert.Contains("There is no job", (await Assert.ThrowsAsync<InputException>(() => cluster.WaitAsync(id))).Message);
        string mistaken = await cluster.SubmitAsync("store:wide.csv", options with { Label = "repayd" });
        Assert.Contains("has no column 'repayd'", (await Assert.ThrowsAsync<InputException>(() => cluster.WaitAsync(mistaken))).Message);
    }

    [Theory]
    [InlineData("""{"kind": "score", "data": []}""", "malformed")]
    [InlineData("""{"kind": "predict", "data": ["store:wide.csv"]}""", "malformed")]
    [InlineData("""{"kind": "predict", "model": "store:wide.csv", "data": [], "keap": []}""", "malformed at '$.keap'")]
    [InlineData("""{"kind": "predict", "model": "store:wide.csv", "data": [null]}""", "list of one or more texts")]
    [InlineData("""{"kind": "predict", "model": "model.json", "data": ["store:wide.csv"]}""", "outside the cluster's store")]
    [InlineData("""{"kind": "audit", "data": ["store:wide.csv"], "decision": "repaid"}""", "Give a model and a table")]
    [InlineData(
        """{"kind": "frontier", "job": {"data": {"train": "store:wide.csv", "label": "repaid"}}}""", "one of its job's requirements")]
    public async Task A_bad_request_is_refused_when_it_is_submitted(string request, string message) => Assert.Contains(
        message,
        (await Assert.ThrowsAsync<InputException>(
            () => shared.Cluster.Silos[0].Connect().SubmitAsync(new(request, null, request), default))).Message);

    public sealed class Fixture : IAsyncLifetime
    {
        internal LocalCluster Cluster { get; } = new();

        internal SampleJob Job => field ??= new SampleJob(Cluster.Scratch);

        internal string Model => Cluster.Scratch["model/model.json"];

        /// <summary>Three splits, of which a long note takes most. Late rows have a purpose that the model has not seen.</summary>
        internal string Table => Cluster.Scratch["store/wide.csv"];

        public async ValueTask InitializeAsync()
        {
            string[] lines = SampleJob.Table(seed: 5, rows: 4000).Split('\n', StringSplitOptions.RemoveEmptyEntries);
            Cluster.Scratch.Write("store/wide.csv", string.Concat(lines.Select((line, row) =>
                row == 0
                    ? $"id,note,{line}\n"
                    : $"r{row},{new string('x', 10_000)},{(row % 900 == 0 ? line.Replace("use", "new") : line)}\n")));
            await Trainer.TrainJobAsync(Job.File, Cluster.Scratch["model"]);
            await Cluster.StartAsync(2, "--log-level", "debug");
        }

        public ValueTask DisposeAsync() => Cluster.DisposeAsync();
    }
}
