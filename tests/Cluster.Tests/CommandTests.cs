using System.Text.Json.Nodes;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Cluster.Tests;

/// <summary>The commands as a user types them, against one real silo.</summary>
public sealed class CommandTests(CommandTests.OneSilo fixture) : IClassFixture<CommandTests.OneSilo>
{
    private readonly LocalCluster _cluster = fixture.Cluster;

    [Fact]
    public async Task A_detached_job_outlives_its_client_and_is_watched_fetched_and_deleted()
    {
        var job = new SampleJob(_cluster.Scratch, seed: 1);
        string id = (await _cluster.RunAsync("train", job.File, "--detach")).Expect(0).Output.TrimEnd('\n');
        Assert.Matches("^[0-9a-f]{12}$", id);
        JsonNode result = (await _cluster.RunAsync("jobs", "watch", id, "--json")).Expect(0).Json;
        Assert.Equal(("met", id), ((string?)result["status"], (string?)result["id"]));
        Assert.Contains(
            (await _cluster.RunAsync("jobs", "list", "--json")).Expect(0).Json["jobs"]!.AsArray(),
            row => (string?)row!["id"] == id);
        (await _cluster.RunAsync("jobs", "fetch", id, "--out", _cluster.Scratch["fetched"])).Expect(0);
        await job.AssertSameAsInProcessAsync(_cluster.Scratch["fetched"]);

        Outcome again = (await _cluster.RunAsync("train", job.File, "--out", _cluster.Scratch["again"])).Expect(0);
        Assert.Contains("already in the cluster's store", again.Error);
        await job.AssertSameAsInProcessAsync(_cluster.Scratch["again"]);

        (await _cluster.RunAsync("jobs", "delete", id)).Expect(0);
        Assert.Contains("There is no job", (await _cluster.RunAsync("jobs", "status", id)).Expect(2).Error);
    }

    [Fact]
    public async Task A_job_may_name_data_in_the_store_and_nothing_outside_it()
    {
        var job = new SampleJob(_cluster.Scratch, seed: 2);
        File.Copy(job.Data, Path.Combine(_cluster.Store, "loans.csv"));
        string[] train = ["train", job.File, "--set", "data.train=store:loans.csv", "--out", _cluster.Scratch["stored"]];
        (await _cluster.RunAsync(train)).Expect(0);
        await job.AssertSameAsInProcessAsync(_cluster.Scratch["stored"]);

        string outside = "store:" + Path.GetRelativePath(_cluster.Store, job.Data);
        Assert.Contains(
            "outside the cluster's store",
            (await _cluster.RunAsync("train", outside, "--label", "repaid", "--detach")).Expect(2).Error);
    }

    [Fact]
    public async Task Bad_data_exits_2_naming_the_users_file_and_leaves_the_output_folder_whole()
    {
        string earlier = _cluster.Scratch.Write("kept/model.json", """{"format": "distopt-model", "version": 2}""");
        Outcome outcome = await _cluster.RunAsync(
            "train", new SampleJob(_cluster.Scratch).Data, "--label", "repayd", "--out", _cluster.Scratch["kept"]);
        Assert.Contains("error: loans.csv has no column 'repayd'", outcome.Expect(2).Error);
        Assert.Equal([earlier], Directory.GetFileSystemEntries(_cluster.Scratch["kept"]));

        IJobClient client = await _cluster.ClientAsync();
        Assert.Contains("has no column 'repayd'", await client.LogsAsync((await client.ListAsync(default))[^1].Id, default));
        Assert.Contains("failed: loans.csv has no column 'repayd'", _cluster.Logs);
    }

    [Fact]
    public async Task With_only_the_variable_set_train_runs_locally_and_says_so()
    {
        using var train = new ToolProcess(
            "dotnet",
            [ToolProcess.Assembly, "train", new SampleJob(_cluster.Scratch).File, "--out", _cluster.Scratch["local"]],
            new Dictionary<string, string?> { ["DISTOPT_CLUSTER"] = _cluster.Address });
        Outcome outcome = (await train.WaitAsync()).Expect(0);
        Assert.Contains("Running locally", outcome.Error);
        Assert.DoesNotContain("Submitted", outcome.Error);
    }

    [Fact]
    public async Task A_client_killed_in_mid_upload_leaves_no_job_and_no_data()
    {
        int jobs = (await (await _cluster.ClientAsync()).ListAsync(default)).Count;
        string incoming = Path.Combine(_cluster.Store, "incoming");
        using (var client = ToolProcess.Start("train", "-", "--label", "repaid", "--detach", "--cluster", _cluster.Address))
        {
            // Its input stays open, so the upload cannot end.
            await client.Input.WriteAsync(SampleJob.Table(0) + new string('\n', ClusterLimits.PieceBytes));
            await ToolProcess.UntilAsync(
                () => Directory.Exists(incoming) && Directory.GetFiles(incoming).Length > 0, "a piece has arrived");
        }

        Assert.Equal(jobs, (await (await _cluster.ClientAsync()).ListAsync(default)).Count);
        Assert.Empty(Directory.GetFiles(_cluster.Store, "stdin", SearchOption.AllDirectories));
        Storage.JobStore.InFolder(_cluster.Store).Cleaner.Sweep(DateTime.UtcNow.AddHours(2), []);
        Assert.Empty(Directory.GetFiles(incoming));
    }

    [Fact]
    public async Task A_store_that_cannot_be_written_is_a_clear_error_and_a_failing_check()
    {
        int jobs = (await (await _cluster.ClientAsync()).ListAsync(default)).Count;

        // Permissions do not bind root, but a file in the folder's place does.
        Directory.Move(_cluster.Store, _cluster.Store + ".away");
        File.WriteAllText(_cluster.Store, "");
        try
        {
            await _cluster.Silos[0].UntilFailingAsync("store");
            Outcome outcome = await _cluster.RunAsync("train", new SampleJob(_cluster.Scratch, seed: 3).File, "--detach");
            Assert.Contains("mounted, writable and not full", outcome.Expect(1).Error);
            Assert.Equal(jobs, (await (await _cluster.ClientAsync()).ListAsync(default)).Count);
        }
        finally
        {
            File.Delete(_cluster.Store);
            Directory.Move(_cluster.Store + ".away", _cluster.Store);
        }
    }

    [Theory]
    [InlineData("Add --cluster", "--detach")]
    [InlineData("Choose one", "--in-process", "--cluster", "unused")]
    [InlineData("jobs resume", "--resume", "--cluster", "unused")]
    [InlineData("must be redis://", "--detach", "--cluster", "unused")]
    public async Task Flags_that_make_no_sense_together_are_refused(string mend, params string[] flags) =>
        Assert.Contains(
            mend, (await ToolProcess.RunAsync(["train", new SampleJob(_cluster.Scratch).File, .. flags])).Expect(2).Error);

    [Fact]
    public async Task A_redis_with_no_silo_is_a_clear_error() =>
        Assert.Contains(
            "No silo is running",
            (await ToolProcess.RunAsync("jobs", "list", "--cluster", _cluster.Address + "/1")).Expect(1).Error);

    public sealed class OneSilo : IAsyncLifetime
    {
        internal LocalCluster Cluster { get; } = new();

        public async ValueTask InitializeAsync() => await Cluster.StartAsync(1);

        public ValueTask DisposeAsync() => Cluster.DisposeAsync();
    }
}
