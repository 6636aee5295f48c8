using DistOpt.Core.Diagnosis;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using static System.FormattableString;

namespace DistOpt.Core.Tests.Diagnosis;

public sealed class ConflictTests
{
    [Theory]
    [InlineData("positive_rate >= 0.6", "positive_rate <= 0.4", true)]
    [InlineData("accuracy >= 0.9", "error >= 0.2", true)]
    [InlineData("recall <= 0.7", "false_negative_rate <= 0.2", true)]
    [InlineData("each(recall by sex) >= 0.7", "each(recall by race) <= 0.6", true)]
    [InlineData("error[a > 1 and b > 2] >= 0.3", "error[b > 2 and a > 1] <= 0.2", true)]
    [InlineData("accuracy >= 0.9", "error >= 0.1", false)]
    [InlineData("positive_rate[a > 1] >= 0.6", "positive_rate <= 0.4", false)]
    [InlineData("churn(a) >= 0.6", "churn(b) <= 0.4", false)]
    [InlineData("gap(recall by sex) <= 0.1", "recall >= 0.6", false)]
    public void Contradictions_are_found_by_meaning(string first, string second, bool contradict)
    {
        Exception? refusal =
            Record.Exception(() => Contradictions.Refuse([RequirementParser.Parse(first), RequirementParser.Parse(second)]));

        Assert.Equal(
            contradict, refusal is InputException { Message: var message } && message.Contains(first) && message.Contains(second));
    }

    [Theory]
    [InlineData(-0.001, new[] { 0, 2 })]
    [InlineData(0.001, new int[0])]
    public void Recall_needs_its_share_of_positive_decisions(double slack, int[] proved)
    {
        var table = new RandomTable(2000);
        double least = 0.9 * table.Rows.Average(row => row.Label);

        Assert.Equal(proved, Find(table, "recall >= 0.9", "error <= 0.5", Invariant($"positive_rate <= {least + slack}")));
    }

    [Fact]
    public void Parity_rules_out_a_perfect_model_where_base_rates_differ()
    {
        Assert.Equal([0, 1], Find(new RandomTable(2000), "gap(positive_rate by g) <= 0.01", "error <= 0.001"));
        Assert.Equal([0, 1], Find(new RandomTable(2000), "ratio(positive_rate by g) >= 0.99", "error <= 0.001"));
    }

    [Theory]
    [InlineData(2, false)]
    [InlineData(2, true)]
    [InlineData(3, false)]
    public void Bounds_that_some_decisions_just_meet_are_never_called_impossible(int classes, bool weighted)
    {
        var table = new RandomTable(600, classes: classes, weighted: weighted);
        string[] shapes =
        [
            "positive_rate <=", "positive_rate >=", "precision >=", "each(recall by g) >=", "gap(error by g) <=",
            "ratio(positive_rate by g) >=", "churn(old) <=", "regression(old) <=", "gap(precision by g) <=", "each(precision by "
            + "g) <=",
        ];
        NetworkProblem loose = table.Problem(table.Model(), Objective.Error, [.. shapes.Select(shape => shape + " 1")]);
        for (int seed = 0; seed < 25; seed++)
        {
            double[] sums = table.Oracle(loose).Ask(new(RandomTable.Point(loose.Dimension, seed))).Sums;
            CompiledRequirement[] tight = [.. loose.Requirements
                .Select(compiled => compiled with
                {
                    Requirement = compiled.Requirement with { Bound = compiled.Value(compiled.Rates.Evaluate(sums)) },
                })
                .Where(compiled => compiled.IsMet(compiled.Rates.Evaluate(sums)))];

            Assert.Empty(InfeasibilityProof.Find(loose.Rates.With(tight)));
        }
    }

    private static int[] Find(RandomTable table, params string[] rules) =>
        InfeasibilityProof.Find(table.Problem(table.Model(), Objective.Error, rules).Rates);
}
