using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Requirements;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;
using MathNet.Numerics.Statistics;
using static System.FormattableString;

namespace DistOpt.Core.Tests.Validation;

public sealed class OutlookTests
{
    private static readonly RandomTable Table = new(3000, weighted: true);

    // The reference is the bootstrap: the rows are drawn again with replacement, and the rate is counted row by row.
    [Theory]
    [InlineData("positive_rate")]
    [InlineData("recall")]
    [InlineData("precision")]
    [InlineData("f1")]
    [InlineData("balanced_accuracy")]
    public async Task A_weighted_rates_standard_error_is_that_of_the_bootstrap(string rate)
    {
        (HeldOutRows rows, NetworkProblem problem, ValidationEstimate sums) = await MeasureAsync($"{rate} >= 0.1");
        (PlainRow Row, bool Yes)[] decided =
            [.. Table.Rows.Select(row => (row, RandomTable.Outputs(problem.Architecture, PointOf(problem), row.X)[0] > 0))];
        var random = new Random(1);

        double spread = Enumerable.Range(0, 400).Select(_ => Count(random.GetItems(decided, decided.Length))).StandardDeviation();

        RateEstimate estimate = rows.Estimate(problem.Requirements[0].Requirement, sums).Groups[0];
        Assert.Equal(Count(decided), estimate.Value, 1e-9);
        Assert.InRange(estimate.StandardError / spread, 0.88, 1.12);

        double Count((PlainRow Row, bool Yes)[] sample)
        {
            double Cell(int label, bool yes) => sample.Where(one => one.Row.Label == label && one.Yes == yes).Sum(one => one.Row.Weight);
            (double tp, double fp, double fn, double tn) = (Cell(1, true), Cell(0, true), Cell(1, false), Cell(0, false));
            return rate switch
            {
                "positive_rate" => (tp + fp) / (tp + fp + fn + tn),
                "recall" => tp / (tp + fn),
                "precision" => tp / (tp + fp),
                "f1" => 2 * tp / ((2 * tp) + fp + fn),
                _ => ((tp / (tp + fn)) + (tn / (tn + fp))) / 2,
            };
        }
    }

    // Each rule sits on its bound, so alone it has an even chance.
    [Theory]
    [InlineData("positive_rate <=", "positive_rate <=", 0.5)]
    [InlineData("positive_rate <=", "positive_rate >=", 0)]
    [InlineData("recall >=", "false_positive_rate <=", 0.25)]
    public async Task The_joint_chance_follows_the_rows_that_the_rules_share(string first, string second, double joint)
    {
        (_, NetworkProblem loose, ValidationEstimate measured) = await MeasureAsync($"{first} 0.5", $"{second} 0.5");
        string[] rules = [.. loose.Requirements.Zip(
            [first, second], (rule, text) => Invariant($"{text} {rule.Value(rule.Rates.Evaluate(measured.Sums)):0.######}"))];
        (HeldOutRows rows, NetworkProblem problem, ValidationEstimate sums) = await MeasureAsync(rules);

        var outlook = Outlook.Of(rows, problem.Requirements.Select(rule => rule.Requirement), sums);

        Assert.All(outlook.Requirements, rule => Assert.Equal(0.5, rule.Chance, tolerance: 0.02));
        Assert.Equal(joint, outlook.Chance, tolerance: 0.03);
    }

    [Theory]
    [InlineData("gap(recall by g) <=")]
    [InlineData("ratio(positive_rate by g) >=")]
    [InlineData("each(error by g) <=")]
    public async Task The_supported_bound_has_the_chance_aimed_at(string rule)
    {
        RequirementOutlook stated = await OutlookAsync(0.5);

        Assert.Equal(Outlook.Aim, (await OutlookAsync(stated.Bound)).Chance, tolerance: 0.002);

        async Task<RequirementOutlook> OutlookAsync(double bound)
        {
            (HeldOutRows rows, NetworkProblem problem, ValidationEstimate sums) =
                await MeasureAsync(Invariant($"{rule} {bound:0.########}"));
            return Outlook.Of(rows, [problem.Requirements[0].Requirement], sums).Requirements[0];
        }
    }

    [Theory]
    [InlineData(1.4, false)]
    [InlineData(1.9, true)]
    public async Task A_sample_contradicts_a_bound_only_beyond_chance(double standardErrors, bool contradicts)
    {
        (HeldOutRows rows, NetworkProblem problem, ValidationEstimate sums) = await MeasureAsync("positive_rate <= 1");
        RateEstimate rate = rows.Estimate(problem.Requirements[0].Requirement, sums).Groups[0];
        Requirement missed = problem.Requirements[0].Requirement.WithBound(rate.Value - (standardErrors * rate.StandardError));

        Assert.Equal([contradicts], Outlook.Contradictions([rows.Estimate(missed, sums)]));
    }

    [Fact]
    public void By_time_each_fold_fits_only_on_earlier_periods()
    {
        Folds folds = new ValidationPlan(IsByTime: true).Folds(8);

        Assert.All(folds.Each, fold => Assert.Equal(folds.HeldOut(fold).EachBucket.Min() - 1, folds.Fitted(fold).EachBucket.Max()));
        Assert.Equal(Enumerable.Range(8, 8), folds.Each.SelectMany(fold => folds.HeldOut(fold).EachBucket));
    }

    private static double[] PointOf(NetworkProblem problem) => RandomTable.Point(problem.Dimension);

    private static async Task<(HeldOutRows Rows, NetworkProblem Problem, ValidationEstimate Sums)> MeasureAsync(params string[] rules)
    {
        NetworkProblem problem = Table.Problem(Table.Model(), Objective.Error, rules);
        var rows = new HeldOutRows(problem.Rates, Table.Strata, default, Folds.Covering(4));
        await rows.CountAsync(new LocalExecutor([new TableShard(Table.Shard(0, 1), problem.Layout, new ShardPlace(0, 1, 3000))]), default);
        return (rows, problem, new ValidationEstimate(Table.Oracle(problem).Ask(new Query(PointOf(problem))).Sums));
    }
}
