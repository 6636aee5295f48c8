using static DistOpt.Library.Tests.Lending.Applicant;

namespace DistOpt.Library.Tests.Lending;

public sealed class MembershipTests
{
    private static readonly Dictionary<string, IReadOnlyDictionary<string, string>> Race =
        new() { ["Race"] = new Dictionary<string, string> { ["Group B"] = "pb", ["Group A"] = "pa" } };

    [Theory]
    [InlineData("trees", "gap(positive_rate by race) <= 0.08")]
    [InlineData("linear", "gap(positive_rate by race) <= 0.08")]
    [InlineData("trees", "gap(recall by race vs \"Group A\") <= 0.08")]
    public async Task Fractional_memberships_match_a_weighted_recount(string kind, string rule)
    {
        (Applicant[] rows, Applicant[] fresh) = (Draw(6000, seed: 1), Draw(20_000, seed: 2));
        TrainingResult result =
            await TrainAsync(rows, Options(kind, rule) with { Memberships = Race, Cutoffs = [0.4], Test = TabularData.FromRecords(fresh) });
        Classifier model = Reloaded(result.Model);

        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(["Group A", "Group B"], result.Requirements[0].Train.Groups.Select(group => group.Name));
        Assert.Equal(Recount(model, rows), result.Requirements[0].Train.Value!.Value, 1e-6);
        Assert.Equal(Recount(model.AtCutoff(0.4), fresh), result.Requirements[1].Test!.Value!.Value, 1e-6);
        Assert.InRange(Recount(model, fresh), 0, 0.1);
        Assert.Equal(rows.Zip(Approved(model, rows)).Average(row => row.Second == (row.First.Label == "yes") ? 0 : 1),
            result.TrainObjective!.Value, 1e-6);
        Assert.Equal(6000, Document(result).GetProperty("data").GetProperty("trainRows").GetInt32());
        Assert.Contains("understate", result.ToJson(), StringComparison.Ordinal);

        double Recount(Classifier decider, Applicant[] all)
        {
            Applicant[] counted = Array.FindAll(all, row => row.Label == "yes" || rule.Contains("positive_rate", StringComparison.Ordinal));
            bool[] approved = Approved(decider, counted);
            return Math.Abs(Rate(counted, approved, row => row.Pa!.Value) - Rate(counted, approved, row => row.Pb));
        }
    }

    [Fact]
    public async Task Memberships_of_0_and_1_give_the_plain_column_s_rates_and_chance()
    {
        Applicant[] rows =
            [.. Draw(3000, seed: 3).Select(row => row with { Pa = row.Group == "a" ? 1 : 0, Pb = row.Group == "a" ? 0 : 1 })];

        TrainingResult result = await TrainAsync(
            rows, Options("trees", "gap(recall by race) <= 0.1", "gap(recall by group) <= 0.1") with { Memberships = Race });

        (RequirementOutcome byShares, RequirementOutcome plain) = (result.Requirements[0], result.Requirements[1]);
        Assert.Equal(plain.Train.Groups.Select(group => (group.Rows, group.Value)),
            byShares.Train.Groups.Select(group => (group.Rows, group.Value)));
        Assert.Equal(plain.Chance!.Value, byShares.Chance!.Value, 0.02);
    }

    [Theory]
    [InlineData(-0.1, 1.1, null, "row 41")]
    [InlineData(0.5, 0.4, null, "row 41, column 'pb': the probabilities of 'Race' sum to 0.9")]
    [InlineData(null, 0.4, null, "the probability is missing")]
    [InlineData(0.5, 0.5, 0.95, "understate a true gap")]
    public async Task Bad_probabilities_and_certificates_are_refused(double? pa, double pb, double? confidence, string message)
    {
        Applicant[] rows = Draw(200, seed: 4);
        rows[40] = rows[40] with { Pa = pa, Pb = pb };
        TrainingOptions options = Options("linear", "gap(recall by race) <= 0.1") with { Memberships = Race, Confidence = confidence };

        InputException refusal = await Assert.ThrowsAsync<InputException>(() => TrainAsync(rows, options));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("positive_rate", "positive_rate[group != \"(missing)\"]")]
    [InlineData("recall[x > 0 or z > 0]", "recall[(x > 0 or z > 0) and group != \"(missing)\"]")]
    public async Task Blanks_are_warned_of_until_the_form_shown_leaves_them_out(string rate, string known)
    {
        Applicant[] rows = [.. Draw(1000, seed: 5).Select((row, i) => i % 5 == 0 ? row with { Group = null } : row)];
        string form = $"gap({known} by group) <= 0.5";

        TrainingResult with = await TrainAsync(rows, Options("linear", $"gap({rate} by group) <= 0.5"));
        TrainingResult without = await TrainAsync(rows, Options("linear", form));

        Assert.Contains(with.Warnings, warning => warning.Contains(form, StringComparison.Ordinal));
        Assert.DoesNotContain(without.Warnings, warning => warning.Contains("no value", StringComparison.Ordinal));
        Assert.Equal(["a", "b"], without.Requirements[0].Train.Groups.Select(group => group.Name));
    }
}
