using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Tests.Rates;

public sealed class RateTests
{
    // Each metric's definition, row by row: its value, or null if the row is not under it.
    private static readonly Dictionary<string, Func<PlainRow, int, double[], double?>> Definitions = new()
    {
        ["positive_rate"] = (_, decided, _) => One(decided == 1),
        ["error"] = (row, decided, _) => One(decided != row.Label),
        ["accuracy"] = (row, decided, _) => One(decided == row.Label),
        ["recall"] = (row, decided, _) => row.Label == 1 ? One(decided == 1) : null,
        ["false_negative_rate"] = (row, decided, _) => row.Label == 1 ? One(decided != 1) : null,
        ["false_positive_rate"] = (row, decided, _) => row.Label != 1 ? One(decided == 1) : null,
        ["true_negative_rate"] = (row, decided, _) => row.Label != 1 ? One(decided != 1) : null,
        ["precision"] = (row, decided, _) => decided == 1 ? One(row.Label == 1) : null,
        ["churn(old)"] = (row, decided, _) => One(decided != row.Earlier),
        ["regression(old)"] = (row, decided, _) => One(row.Earlier == row.Label && decided != row.Label),
        ["log_loss"] = (row, _, s) => Math.Log(s.Sum(Math.Exp)) - s[row.Label],
        ["sigmoid_loss"] = (row, _, s) => 1 - (Math.Exp(s[row.Label]) / s.Sum(Math.Exp)),
        ["hinge_loss"] = (row, _, s) => Math.Max(0, 1 + s.Where((_, k) => k != row.Label).Max() - s[row.Label]),
    };

    public static MatrixTheoryData<string, int> Metrics => new(Definitions.Keys, [2, 3]);

    [Theory]
    [MemberData(nameof(Metrics))]
    public void Every_form_of_every_metric_equals_a_count_row_by_row(string metric, int classes)
    {
        var table = new RandomTable(900, classes: classes, weighted: true);
        NetworkProblem problem = table.Problem(
            table.Model(),
            Objective.Error,
            $"{metric} <= 0.5",
            $"{metric}[g != \"g0\"] >= 0.5",
            $"gap({metric} by g) <= 0.5",
            $"ratio({metric} by g) >= 0.5",
            $"each({metric} by g) <= 0.5",
            $"each({metric} by g) >= 0.5",
            $"gap({metric}[g != \"g0\"] by g) <= 0.5");
        double[] point = RandomTable.Point(problem.Dimension, seed: 5);
        double Over(Func<PlainRow, bool> slice)
        {
            (double? Value, double Weight)[] under = [.. table.Rows.Where(slice).Select(row =>
            {
                double[] outputs = RandomTable.Outputs(problem.Architecture, point, row.X), s = classes == 2 ? [0, outputs[0]] : outputs;
                return (Value: Definitions[metric](row, Array.IndexOf(s, s.Max()), s), row.Weight);
            }).Where(row => row.Value is not null)];
            return under.Sum(row => row.Value!.Value * row.Weight) / under.Sum(row => row.Weight);
        }

        double[] sums = table.Oracle(problem, shards: 2).Ask(new Query(point)).Sums;

        double[] groups = [.. Enumerable.Range(0, 3).Select(g => Over(row => row.Group == g))];
        double[] expected =
        [
            Over(_ => true), Over(row => row.Group != 0), groups.Max() - groups.Min(), groups.Min() / groups.Max(),
            groups.Max(), groups.Min(), Math.Abs(groups[1] - groups[2]),
        ];
        Assert.All(problem.Requirements, (compiled, r) => Assert.Equal(expected[r], compiled.Value(compiled.Rates.Evaluate(sums)), 1e-6));
    }

    [Fact]
    public void The_weighting_is_the_derivative_of_the_constraints_in_the_sums()
    {
        var table = new RandomTable(900);
        NetworkProblem problem = table.Problem(
            table.Model(), Objective.Error, "ratio(precision by g) >= 0.9", "gap(recall by g) <= 0.1",
            "each(log_loss by g) <= 0.5", "accuracy >= 0.7");
        double[] point = RandomTable.Point(problem.Dimension, seed: 5), multipliers = RandomTable.Point(problem.Inequalities);
        double[] sums = table.Oracle(problem).Ask(new Query(point)).Sums;

        FiniteDifferences.AssertGradient(
            s => problem.Evaluate(point, s).Constraints.Zip(multipliers, (a, b) => a * b).Sum(), sums, problem.Weigh(0, multipliers, sums));
    }

    [Theory]
    [InlineData("gap(recall by g) <= 0.02", new[] { 0.30, 0.28, 0.29 }, true)]
    [InlineData("gap(recall by g) <= 0.02", new[] { 0.30, 0.2799, 0.29 }, false)]
    [InlineData("gap(recall by g) <= 0.02", new[] { 0.30, double.NaN, 0.29 }, false)]
    [InlineData("ratio(recall by g) >= 0.8", new[] { 0.0, 0.0, 0.0 }, false)]
    [InlineData("each(recall by g) >= 0.6", new[] { 0.6, 0.7, 1.0 }, true)]
    public void The_verdict_is_exact_and_an_undefined_rate_is_never_met(string text, double[] rates, bool met)
    {
        var table = new RandomTable(100);
        Assert.Equal(met, table.Problem(table.Model(), Objective.Error, text).Requirements[0].IsMet(rates));
    }

    [Fact]
    public void Predicting_no_positives_does_not_meet_a_bound_on_precision()
    {
        var table = new RandomTable(100);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error, "precision >= 0.5");

        Evaluation values = problem.Evaluate(problem.Start(0), problem.Layout.SumsOf(table.Counts, _ => 0));

        Assert.Equal(1, values.Violation);
        Assert.Equal([0.5], values.Constraints);
    }

    private static double One(bool condition) => condition ? 1 : 0;
}
