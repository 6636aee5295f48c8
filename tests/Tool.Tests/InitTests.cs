using DistOpt.Data.Jobs;

namespace DistOpt.Tool.Tests;

public sealed class InitTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task The_job_trains_as_written_and_its_commented_rules_parse()
    {
        string job = _scratch["jobs/job.yaml"];
        WriteTable();
        using var init = new ToolProcess(
            "dotnet", [ToolProcess.Assembly, "init", "my data.csv", "--out", job, "--schema"], folder: _scratch.Root);
        (await init.WaitAsync()).Expect(0);

        JobSpec withRules = JobFile.Parse(File.ReadAllText(job).Replace("  # - ", "  - "), "job", []);

        Assert.Equal(
            ("../my data.csv", "class: #1", ">50K"), (withRules.Data.Train[0], withRules.Data.Label, withRules.Data.Positive));
        Assert.Equal(["customer_id"], withRules.Data.Ignore);
        Assert.Equal(
            ["sex: #2", "sex: #2", "sex: #2"], withRules.Requirements.SelectMany(requirement => requirement.By.Select(key => key.Column)));
        Assert.Equal(JobSchema.Write(), File.ReadAllText(_scratch["jobs/job.schema.json"]));
        Assert.InRange((await Trainer.TrainJobAsync(job)).TrainObjective!.Value, 0, 0.05);
    }

    [Fact]
    public async Task An_existing_job_is_replaced_only_by_force()
    {
        string[] command =
            ["init", WriteTable(), "--label", "HOURS", "--set", "delimiter=,", "--out", _scratch.Write("job.yaml", "mine")];

        Assert.Contains("--force", (await ToolProcess.RunAsync(command)).Expect(2).Error);
        Assert.Equal("mine", File.ReadAllText(_scratch["job.yaml"]));
        (await ToolProcess.RunAsync([.. command, "--force"])).Expect(0);
        JobSpec job = JobFile.Load(_scratch["job.yaml"], []);
        Assert.Equal(("hours", ","), (job.Data.Label, job.Data.Read.Given["delimiter"][0]));
    }

    private string WriteTable() => _scratch.Write(
        "my data.csv",
        "customer_id,hours,sex: #2,class: #1\n"
        + string.Concat(Enumerable.Range(0, 300).Select(row =>
            $"{row},{row * 7 % 40},{(row % 3 == 0 ? "F" : "M")},{(row * 7 % 40 > 28 ? ">50K" : "<=50K")}\n")));
}
