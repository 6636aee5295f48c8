namespace DistOpt.Tool.Tests.Training;

public sealed class SameModelTests : TrainingTest
{
    // Long enough to be interrupted: a run's first checkpoint comes after two seconds.
    private const string ManySteps = "steps=70000";

    public SameModelTests() => File.WriteAllText(Data, Csv.TwoGroups(6000).ToString());

    [Fact]
    public async Task Six_shards_give_one_model_in_process_on_one_core_and_on_several_embedded_silos_at_once()
    {
        using var oneCore = new ToolProcess(
            "dotnet", [ToolProcess.Assembly, .. Job("c", "--in-process")],
            new Dictionary<string, string?> { ["DOTNET_PROCESSOR_COUNT"] = "1" });

        Outcome[] runs = await Task.WhenAll(
            ToolProcess.RunAsync(Job("a")), ToolProcess.RunAsync(Job("b")), oneCore.WaitAsync(),
            ToolProcess.RunAsync(Job("d", "--in-process")));

        Assert.All(runs, run => run.Expect(0));
        Assert.All("abc", folder => Assert.Equal(ModelIn("d"), ModelIn($"{folder}")));
        Assert.Equal(["history.csv", "model.json", "report.html", "result.json"],
            Directory.GetFileSystemEntries(Scratch["a"]).Select(Path.GetFileName).Order());
    }

    [Fact]
    public async Task The_library_gives_the_commands_model()
    {
        const string Rule = "gap(positive_rate by group) <= 0.05";
        (await ToolProcess.RunAsync("train", Data, "--label", "label", "--require", Rule, "--out", Out)).Expect(0);

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(Data), new TrainingOptions { Label = "label", Require = [Rule] }, null,
            TestContext.Current.CancellationToken);

        result.Model.Save(Scratch["library.json"]);
        Assert.Equal(File.ReadAllBytes(Model), File.ReadAllBytes(Scratch["library.json"]));
    }

    [Fact]
    public async Task A_run_that_is_killed_then_interrupted_resumes_to_the_same_model_but_only_as_the_same_job()
    {
        Task<Outcome> unbroken = ToolProcess.RunAsync(Job("whole", "--in-process", "--set", ManySteps));
        using (var killed = ToolProcess.Start(Job("out", "--set", ManySteps)))
        {
            await ToolProcess.UntilAsync(() => HasCheckpoint() || killed.HasExited, "there is a checkpoint");
            Assert.False(killed.HasExited, killed.Error);
        }

        Assert.Contains(
            "has changed", (await ToolProcess.RunAsync(Job("out", "--resume", "--set", ManySteps, "--seed", "1"))).Expect(2).Error);
        string rows = File.ReadAllText(Data);
        File.AppendAllText(Data, "0,0,p,a,1\n");
        Assert.Contains("has changed", (await ToolProcess.RunAsync(Job("out", "--resume", "--set", ManySteps))).Expect(2).Error);
        File.WriteAllText(Data, rows);

        using (var interrupted = ToolProcess.Start(Job("out", "--resume", "--set", ManySteps)))
        {
            await ToolProcess.UntilAsync(() => interrupted.Error.Contains("step ", StringComparison.Ordinal), "it takes steps");
            interrupted.Signal("TERM");
            Assert.Equal("cancelled", (string?)(await interrupted.WaitAsync()).Expect(130).Json["status"]);
        }

        Outcome resumed = (await ToolProcess.RunAsync(Job("out", "--resume", "--in-process", "--set", ManySteps))).Expect(0);

        (await unbroken).Expect(0);
        Assert.Contains("Resuming from the latest checkpoint", resumed.Error);
        Assert.Equal(ModelIn("whole"), ModelIn("out"));

        bool HasCheckpoint() => Path.Combine(Out, ".distopt", "checkpoints") is var folder
            && Directory.Exists(folder) && Directory.GetFiles(folder, "*.checkpoint").Length > 0;
    }

    [Fact]
    public async Task A_run_stored_in_the_first_format_starts_again_and_says_so()
    {
        const string Checkpoint = "000000-000000002.checkpoint";
        string stored = Checkout.PathOf("tests/Tool.Tests/Fixtures/run-v1");
        string checkpoints = Directory.CreateDirectory(Path.Combine(Out, ".distopt", "checkpoints")).FullName;
        File.Copy(Path.Combine(stored, Checkpoint), Path.Combine(checkpoints, Checkpoint));

        Outcome resumed = await ToolProcess.RunAsync(
            "train", Path.Combine(stored, "job.yaml"), "--out", Out, "--resume", "--set", "time_limit=3", "--json");

        Assert.Contains("restarted", resumed.Json["warningCodes"]!.AsArray().Select(code => (string?)code));
        Assert.True((bool)resumed.Json["requirements"]![0]!["train"]!["met"]!);
    }

    [Fact]
    public async Task A_time_limit_ends_a_long_job_with_its_best_model()
    {
        Outcome trained = await ToolProcess.RunAsync(Job("out", "--set", "steps=1000000000", "--set", "time_limit=0.5"));

        Assert.Equal("timeLimit", (string?)trained.Expect(0).Json["stop"]);
    }

    private string[] Job(string folder, params string[] more) =>
        ["train", Data, "--label", "label", "--require", "gap(positive_rate by group) <= 0.05", "--set",
            "shards=6", "--out", Scratch[folder], "--json", .. more];

    private byte[] ModelIn(string folder) => File.ReadAllBytes(Path.Combine(Scratch[folder], "model.json"));
}
