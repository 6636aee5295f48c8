using System.Text.Json;
using static DistOpt.Library.Tests.Lending.Applicant;

namespace DistOpt.Library.Tests.Lending;

public sealed class BaseScoreTests
{
    [Theory]
    [InlineData("auto")]
    [InlineData("linear")]
    public async Task With_a_slack_rule_the_decisions_are_the_base_scores(string kind)
    {
        Applicant[] rows = Draw(3000, seed: 1);
        TrainingResult result = await TrainAsync(rows, Options(kind, "gap(positive_rate by group) <= 0.6") with { BaseScore = "champion" });

        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(rows.Select(row => row.Champion > 0.5), Approved(Reloaded(result.Model), rows));
    }

    [Theory]
    [InlineData("trees")]
    [InlineData("linear")]
    public async Task A_binding_rule_is_met_by_a_correction_that_the_result_describes(string kind)
    {
        (Applicant[] rows, Applicant[] fresh) = (Draw(6000, seed: 2), Draw(4000, seed: 3));
        TrainingResult result = await TrainAsync(
            rows,
            Options(kind, "gap(positive_rate by group) <= 0.1") with { BaseScore = "champion", Test = TabularData.FromRecords(fresh) });
        Classifier model = Reloaded(result.Model);
        (bool[] before, bool[] after) = ([.. fresh.Select(row => row.Champion > 0.5)], Approved(model, fresh));
        JsonElement baseline = Document(result).GetProperty("baselines")[0], change = baseline.GetProperty("change");
        double loss = fresh.Select((row, i) => before[i] == after[i] ? 0 : after[i] == (row.Label == "yes") ? -1 : 1).Average();

        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(Gap(rows, Approved(model, rows)), result.Requirements[0].Train.Value!.Value, 1e-12);
        Assert.Equal(
            Gap(fresh, before), baseline.GetProperty("requirements")[0].GetProperty("test").GetProperty("value").GetDouble(), 1e-12);
        Assert.Equal(after.Where((now, i) => now && !before[i]).Count() / 4000.0, change.GetProperty("toPositive").GetDouble(), 1e-9);
        Assert.Equal(loss, change.GetProperty("loss").GetDouble(), 1e-9);
        Assert.InRange(change.GetProperty("interval").GetProperty("high").GetDouble(), loss + 0.002, 0.04);
        Assert.Equal(after, ThroughOnnx<string>(model, fresh, "label").Select(label => label == "yes"));
        Assert.All(
            model.ExplainAll(TabularData.FromRecords(fresh[..50])),
            why => Assert.Equal(why.Margin, why.Baseline + why.Contributions.Sum(part => part.Value), 1e-3));
        Assert.Throws<InputException>(() => Approved(model, [fresh[0], fresh[1] with { Champion = null }]));
    }

    [Theory]
    [InlineData("trees", "rmse")]
    [InlineData("trees", "gamma_deviance")]
    [InlineData("linear", "rmse")]
    public async Task An_amount_is_kept_or_corrected_on_its_own_scale(string kind, string loss)
    {
        Applicant[] rows = Draw(3000, seed: 4);
        TrainingOptions options = Options(kind) with { Label = "amount", Minimize = loss, BaseScore = "expected" };
        Regressor kept = (await TrainAsync(rows, options with { Require = ["gap(mean_prediction by group) <= 20"] })).Regressor!;
        TrainingResult corrected = await TrainAsync(rows, options with { Require = ["gap(mean_prediction by group) <= 4"] });

        Assert.All(rows.Zip(kept.PredictAll(TabularData.FromRecords(rows))), pair => Assert.Equal(pair.First.Expected, pair.Second, 1e-3));
        Assert.Equal(TrainingStatus.Met, corrected.Status);
        Assert.InRange(corrected.Requirements[0].Train.Value!.Value, 2, 4);
        Assert.All(
            corrected.Regressor!.PredictAll(TabularData.FromRecords(rows)).Zip(ThroughOnnx<float>(corrected.Regressor, rows, "prediction")),
            pair => Assert.Equal(pair.First, pair.Second, 1e-3));
    }

    [Theory]
    [InlineData(0.15, false)]
    [InlineData(0.6, false)]
    [InlineData(1, false)]
    [InlineData(0.3, true)]
    public async Task A_score_that_has_seen_the_labels_is_refused_unless_vouched_for(double pull, bool isAmount)
    {
        Applicant[] rows = [.. Draw(3000, seed: 5).Select(row => row with
        {
            Champion = double.Lerp(row.Champion!.Value, row.Label == "yes" ? 1 : 0, pull),
            Expected = double.Lerp(row.Expected, row.Amount, pull),
        })];
        TrainingOptions options = isAmount
            ? Options("auto") with { Label = "amount", Minimize = "rmse", BaseScore = "expected" }
            : Options("auto") with { BaseScore = "champion" };

        InputException refusal = await Assert.ThrowsAsync<InputException>(() => TrainAsync(rows, options));
        Assert.Contains("cross_val_predict", refusal.Message, StringComparison.Ordinal);
        await TrainAsync(rows, options with { Settings = new Dictionary<string, string> { ["data.base_score_is_unseen"] = "true" } });
    }

    [Theory]
    [InlineData(1.0, "z")]
    [InlineData(0.3, "x")]
    [InlineData(4.0, "x")]
    public async Task A_score_that_knows_more_or_is_badly_calibrated_is_taken(double confidence, string feature)
    {
        Applicant[] rows =
            [.. Draw(3000, seed: 6).Select(row => row with { Champion = 1 / (1 + Math.Pow((1 / row.Champion!.Value) - 1, confidence)) })];

        TrainingResult result = await TrainAsync(rows, Options("auto") with { BaseScore = "champion", Features = [feature] });

        Assert.Equal(rows.Select(row => row.Champion > 0.5), Approved(result.Model, rows));
    }

    [Theory]
    [InlineData("auto", 1.5, "row 41")]
    [InlineData("auto", null, "the base score is missing")]
    [InlineData("mlp", 0.5, "linear or of trees")]
    public async Task Bad_input_is_refused(string kind, double? cell, string message)
    {
        Applicant[] rows = Draw(200, seed: 7);
        rows[40] = rows[40] with { Champion = cell };

        InputException refusal =
            await Assert.ThrowsAsync<InputException>(() => TrainAsync(rows, Options(kind) with { BaseScore = "champion" }));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_other_class_s_probability_is_refused()
    {
        Applicant[] rows = [.. Draw(2000, seed: 8).Select(row => row with { Champion = 1 - row.Champion })];

        InputException refusal =
            await Assert.ThrowsAsync<InputException>(() => TrainAsync(rows, Options("auto") with { BaseScore = "champion" }));
        Assert.Contains("the probability of 'yes'", refusal.Message, StringComparison.Ordinal);
    }
}
