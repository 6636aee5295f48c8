using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs;

namespace DistOpt.Library.Tests.Docs;

public sealed class JobsPageTests : IDisposable
{
    private const string Page = "docs/jobs.md";

    private readonly Scratch _scratch = new();

    public static TheoryData<string> Jobs => [.. Manual.Blocks(Page, "yaml")];

    public static TheoryData<string> Requirements =>
        [.. Manual.Page(Page).Split("| Form | Meaning |\n|---|---|\n")[1].Split("\n\n")[0]
            .Split('\n').Select(row => row.Split('`')[1])];

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [MemberData(nameof(Jobs))]
    public async Task Each_job_is_met(string job)
    {
        _scratch.Write("loans.csv", job.Contains(Samples.Parity) ? Samples.ManyLoansCsv : Samples.LoansCsv);

        Assert.Equal(TrainingStatus.Met, (await Trainer.TrainJobAsync(_scratch.Write("job.yaml", job))).Status);
    }

    [Theory]
    [MemberData(nameof(Requirements))]
    public async Task Each_requirement_is_met(string requirement)
    {
        var options = new TrainingOptions { Label = "repaid", Features = ["age", "income", "job"], Require = [requirement] };

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(_scratch.Write("loans.csv", Samples.LoansCsv)), options with { HoldsOn = "training" });

        Assert.Equal(TrainingStatus.Met, result.Status);
    }

    [Fact]
    public void The_mistake_shown_is_the_real_message()
    {
        const string Job = "data: {train: a.csv, label: y}\nrequire:\n  - gap(recal by sex) <= 0.02";

        Assert.Equal(
            Manual.Blocks(Page, "text")[0],
            $"error: {Assert.Throws<InputException>(() => JobFile.Parse(Job, "job.yaml", [])).Message}\n");
    }

    [Fact]
    public void Every_key_and_metric_is_on_the_page()
    {
        IEnumerable<string> keys = JobKeys.Top.Select(key => key.Name)
            .Concat(JobKeys.Data.Except(JobKeys.Reading).Select(key => $"data.{key.Name}"));

        Assert.All(keys, key => Assert.Contains($"`{key}`", Manual.Page(Page)));
        Assert.All(MetricNames.All, name => Assert.Contains(name, Manual.Page(Page) + Manual.Page("docs/regression.md")));
    }
}
