using DistOpt.Cluster.Tests.Harness;
using DistOpt.Data.Jobs;
using DistOpt.Grains.Coordination;

namespace DistOpt.Cluster.Tests;

/// <summary>A job's cost in memory is in proportion to its work, or the job is refused or held back before it is fitted.</summary>
public sealed class MemoryTests
{
    private static Dictionary<string, string?> HalfAGigabyte => new() { ["DOTNET_GCHeapHardLimit"] = "0x20000000" };

    [Fact]
    public async Task A_model_too_large_for_the_heap_is_refused_with_the_figure_locally_and_on_a_cluster()
    {
        await using var cluster =
            new LocalCluster { Environment = { ["DOTNET_GCHeapHardLimit"] = HalfAGigabyte["DOTNET_GCHeapHardLimit"] } };
        await cluster.StartAsync(1);
        string[] train = ["train", new SampleJob(cluster.Scratch, model: "{hidden: [2048, 2048]}").File, "--out", cluster.Scratch["out"]];

        using var local = new ToolProcess("dotnet", [ToolProcess.Assembly, .. train], HalfAGigabyte);
        Assert.All([await local.WaitAsync(), await cluster.RunAsync(train)], outcome =>
            Assert.Matches(
                @"parameters needs about [\d,]+ MB of memory to train, and this process may use 512 MB", outcome.Expect(2).Error));
    }

    [Fact]
    public async Task A_job_waits_with_its_reason_until_another_gives_its_memory_back()
    {
        var budget = new MemoryBudget(capacity: 100 << 20, TimeProvider.System);
        string? reason = null;
        IDisposable first = await budget.ReserveAsync(70 << 20, _ => Assert.Fail("The first job has the silo to itself."), default);
        Task<IDisposable> second = budget.ReserveAsync(40 << 20, waiting => reason = waiting, default);

        Assert.Equal("it needs about 40 MB, and other jobs hold too much of its silo's 100 MB", reason);
        Assert.False(second.IsCompleted);
        first.Dispose();
        (await second).Dispose();
    }

    [Fact]
    public async Task A_job_with_the_most_requirements_trains_in_a_small_heap()
    {
        using var scratch = new Scratch();
        scratch.Write("loans.csv", SampleJob.Table(seed: 0, rows: 2000));
        IEnumerable<string> rules = Enumerable.Range(0, JobKeys.MostRequirements).Select(i => $"'gap(positive_rate by region) <= 0.1{i}'");
        string job = scratch.Write(
            "job.yaml", $"data: {{train: loans.csv, label: repaid}}\nsteps: 20\nholds_on: training\nrequire: [{string.Join(',', rules)}]");

        using var tool = new ToolProcess("dotnet", [ToolProcess.Assembly, "train", job, "--out", scratch["out"], "--json"], HalfAGigabyte);
        Outcome outcome = await tool.WaitAsync();

        Assert.Equal("met", (string?)outcome.Json["status"]);
        Assert.Equal(JobKeys.MostRequirements, outcome.Json["requirements"]!.AsArray().Count);
    }

    [Fact]
    public async Task Thousands_of_shards_on_few_rows_are_cut_down_and_the_job_says_so()
    {
        using var scratch = new Scratch();
        Outcome outcome =
            await ToolProcess.RunAsync("train", new SampleJob(scratch, steps: 20, shards: 4096).File, "--out", scratch["out"], "--json");

        Assert.Contains("too few rows for 4096 shards, so there are 128", outcome.Error);
        Assert.Equal(128, (int?)outcome.Json["data"]!["shards"]);
    }
}
