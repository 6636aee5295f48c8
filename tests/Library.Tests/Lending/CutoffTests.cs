using static DistOpt.Library.Tests.Lending.Applicant;

namespace DistOpt.Library.Tests.Lending;

public sealed class CutoffTests
{
    private const string Rule = "gap(positive_rate by group) <= 0.1";

    [Theory]
    [InlineData("trees", "shards", "1")]
    [InlineData("trees", "shards", "3")]
    [InlineData("linear", "shards", "3")]
    [InlineData("mlp", "shards", "1")]
    [InlineData("linear", "method", "spider")]
    public async Task A_rule_holds_at_each_cutoff_when_recounted(string kind, string key, string value)
    {
        (Applicant[] rows, Applicant[] fresh) = (Draw(6000, seed: 1), Draw(20_000, seed: 2));
        TrainingResult result = await TrainAsync(
            rows, Options(kind, Rule) with { Cutoffs = [0.8, 0.2, 0.4], Settings = new Dictionary<string, string> { [key] = value } });
        Classifier model = Reloaded(result.Model);

        Assert.Equal([0.2, 0.4, 0.8], model.Cutoffs);
        Assert.Equal("gap(positive_rate at cutoff 0.2 by group) <= 0.1", result.Requirements[1].Text);
        Assert.InRange(result.Chance!.Value, 0.6, result.Requirements.Min(rule => rule.Chance!.Value));
        Assert.InRange(result.TrainObjective!.Value, 0, 0.3);
        foreach ((int c, double share) in model.Cutoffs.Index())
        {
            bool[] approved = Approved(model.AtCutoff(share), rows);
            Assert.Equal(share, Rate(rows, approved, _ => 1), 0.005);
            Assert.Equal(Gap(rows, approved), result.Requirements[1 + c].Train.Value!.Value, 1e-12);
            Assert.InRange(Gap(rows, approved), 0, 0.1);
            Assert.InRange(Gap(fresh, Approved(model.AtCutoff(share), fresh)), 0, 0.12);
            Assert.Equal(approved,
                ThroughOnnx<string>(model, rows, FormattableString.Invariant($"label_at_{share}")).Select(label => label == "yes"));
        }
    }

    [Fact]
    public async Task A_cutoff_moves_the_decision_and_its_reasons_but_not_the_score()
    {
        Applicant[] rows = Draw(2000, seed: 3);
        TrainingResult result = await TrainAsync(rows, Options("trees", Rule) with { Cutoffs = [0.3] });
        Explanation[] moved = [.. result.Model.AtCutoff(0.3).ExplainAll(TabularData.FromRecords(rows))];

        Assert.Equal(
            result.Model.PredictAll(TabularData.FromRecords(rows)).Select(row => row.Score), moved.Select(why => why.Prediction.Score));
        Assert.All(moved, why => Assert.Equal(Math.Abs(why.Margin), why.Baseline + why.Contributions.Sum(part => part.Value), 1e-3));
        Assert.InRange(Document(result).GetProperty("requirements")[0].GetProperty("curve").GetArrayLength(), 15, 50);
        Assert.Contains("are 0.3", Assert.Throws<InputException>(() => result.Model.AtCutoff(0.5)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_certificate_covers_the_cutoffs()
    {
        TrainingResult result =
            await TrainAsync(Draw(12_000, seed: 4), Options("linear", Rule) with { Cutoffs = [0.3], Confidence = 0.95 });

        Applicant[] fresh = Draw(20_000, seed: 5);
        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.All(
            Document(result).GetProperty("requirements").EnumerateArray(), rule => Assert.True(rule.TryGetProperty("certificate", out _)));
        Assert.InRange(Gap(fresh, Approved(result.Model.AtCutoff(0.3), fresh)), 0, 0.1);
    }

    [Fact]
    public async Task A_share_that_ties_put_out_of_reach_is_warned_of()
    {
        Applicant[] rows = [.. Draw(1000, seed: 6).Select(row => row with { X = Math.Sign(row.X) })];

        TrainingResult result = await TrainAsync(rows, Options("linear") with { Features = ["x"], Cutoffs = [0.7] });

        Assert.Contains(result.Warnings, warning => warning.Contains("share a score", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("label", 70, "above 0 and below 1")]
    [InlineData("amount", 0.7, "two classes")]
    public async Task Bad_cutoffs_are_refused(string label, double share, string message)
    {
        InputException refusal = await Assert.ThrowsAsync<InputException>(
            () => TrainAsync(Draw(300, seed: 7), Options("linear") with { Label = label, Cutoffs = [share] }));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }
}
