using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Tests.Certificates;

public sealed class EvidenceTests
{
    private const double Risk = 0.2;

    // The limits are scipy.stats.beta.isf(risk, k + 1, n - k).
    [Theory]
    [InlineData(0, 59, 0.05, 0.049507609888226944)]
    [InlineData(1, 2, 0.05, 0.9746794344808963)]
    [InlineData(5, 100, 0.025, 0.11283491110546276)]
    [InlineData(99, 100, 0.05, 0.9994871985837377)]
    [InlineData(1234, 10_000, 0.0125, 0.1309614416992136)]
    [InlineData(5e6, 1e7, 0.05, 0.5002601241698342)]
    [InlineData(3, 1e8, 1e-6, 2.1350455006937604e-07)]
    [InlineData(2e8, 1e9, 0.025, 0.20002479316954597)]
    [InlineData(7, 7, 0.05, 1)]
    public void Limits_agree_with_another_library(double events, double rows, double risk, double upper)
    {
        Assert.Equal(upper, ClopperPearson.Upper(events, rows, risk), tolerance: 1e-9);
        Assert.Equal(1 - upper, ClopperPearson.Lower(rows - events, rows, risk), tolerance: 1e-9);
    }

    [Fact]
    public void A_cap_of_five_percent_takes_exactly_59_rows_without_a_mistake()
    {
        Assert.False(Of("false_positive_rate <= 0.05", [0], [58]).Certifies);
        Assert.True(Of("false_positive_rate <= 0.05", [0], [59]).Certifies);
        Assert.Equal(59, Of("false_positive_rate <= 0.05", [0], [58]).RowsNeeded());
        Assert.Equal(59, Of("recall >= 0.95", [double.NaN], [0]).RowsNeeded());
    }

    // Sums over every possible sample, so this is the true chance and no estimate of it.
    [Theory]
    [InlineData("error <= 0.5", new[] { 0.3 }, new[] { 200 })]
    [InlineData("recall >= 0.5", new[] { 0.9 }, new[] { 45 })]
    [InlineData("each(error by g) <= 0.5", new[] { 0.3, 0.3, 0.3 }, new[] { 9, 12, 14 })]
    [InlineData("each(error by g) <= 0.5", new[] { 0.45, 0.01, 0.02 }, new[] { 10, 20, 20 })]
    [InlineData("each(recall by g) >= 0.5", new[] { 0.6, 0.97 }, new[] { 20, 60 })]
    [InlineData("gap(error by g) <= 0.5", new[] { 0.5, 0.001 }, new[] { 8, 300 })]
    [InlineData("gap(error by g) <= 0.5", new[] { 0.8, 0.5, 0.2 }, new[] { 12, 12, 12 })]
    [InlineData("ratio(error by g) >= 0.5", new[] { 0.3, 0.999 }, new[] { 12, 200 })]
    public void A_limit_is_false_with_at_most_the_chance_allowed(string rule, double[] truth, int[] rows)
    {
        Requirement requirement = RequirementParser.Parse(rule);
        double value = requirement.Aggregate switch
        {
            Aggregate.Gap => truth.Max() - truth.Min(),
            Aggregate.Ratio => truth.Min() / truth.Max(),
            _ => requirement.IsCap ? truth.Max() : truth.Min(),
        };

        Assert.InRange(ChanceOfFalseLimit(requirement, [new GroupSet(0, rows.Length)], truth, rows, value), 1e-4, Risk);
    }

    // The first group is the reference group.
    [Theory]
    [InlineData("ratio(error by g vs a) >= 0.5", new[] { 0.999, 0.3, 0.3 }, new[] { 40, 9, 12 }, 0.3 / 0.999)]
    [InlineData("ratio(error by g vs a) >= 0.5", new[] { 0.5, 0.999 }, new[] { 12, 200 }, 0.999 / 0.5)]
    [InlineData("ratio(error by g vs a) <= 2", new[] { 0.5, 0.999, 0.1 }, new[] { 12, 60, 10 }, 0.999 / 0.5)]
    [InlineData("gap(error by g vs a) <= 0.5", new[] { 0.5, 0.999, 0.6 }, new[] { 8, 60, 12 }, 0.499)]
    [InlineData("gap(error by g vs a) <= 0.5", new[] { 0.5, 0.001, 0.4 }, new[] { 8, 60, 12 }, 0.499)]
    public void So_is_a_limit_against_a_reference_group(string rule, double[] truth, int[] rows, double value)
    {
        GroupSet[] sets = [new(0, rows.Length, Reference: 0)];

        Assert.InRange(ChanceOfFalseLimit(RequirementParser.Parse(rule), sets, truth, rows, value), 1e-4, Risk);
    }

    [Fact]
    public void So_is_a_limit_within_each_value_of_a_column()
    {
        Requirement rule = RequirementParser.Parse("gap(error by g within h) <= 0.5");

        Assert.InRange(ChanceOfFalseLimit(rule, [new(0, 2), new(2, 4)], [0.7, 0.001, 0.5, 0.5], [8, 30, 8, 8], 0.699), 1e-4, Risk);
    }

    [Fact]
    public void So_are_the_limits_of_F1()
    {
        const int Rows = 40;
        const double TruePositives = 0.25, Mistakes = 0.2, Truth = 2 * TruePositives / ((2 * TruePositives) + Mistakes);
        var counts = new Multinomial([TruePositives, Mistakes, 1 - TruePositives - Mistakes], Rows);

        double Chance(Func<double, int, bool> isFalse) => Samples([Rows, Rows])
            .Where(n => n.Sum() is > 0 and <= Rows && isFalse(2.0 * n[0] / ((2 * n[0]) + n[1]), n.Sum()))
            .Sum(n => counts.Probability([.. n, Rows - n.Sum()]));

        Assert.InRange(Chance((f1, rows) => RateLimits.F1.Lower(f1, rows, Risk) > Truth), Risk / 4, Risk);
        Assert.InRange(Chance((f1, rows) => RateLimits.F1.Upper(f1, rows, Risk) < Truth), Risk / 4, Risk);
    }

    [Fact]
    public void So_are_the_limits_of_balanced_accuracy()
    {
        int[] rows = [15, 45];
        double[] recalls = [0.6, 0.9];

        double Chance(Func<RateLimits, double, bool> isFalse) => Samples(rows).Sum(found =>
        {
            double[] seen = [.. found.Zip(rows, (k, n) => (double)k / n)];
            var limits = RateLimits.WeightedSum(seen.Zip(rows, (rate, n) => (0.5, rate, (double)n / rows.Sum())));
            return isFalse(limits, seen.Average()) ? ChanceOf(found, recalls, rows) : 0;
        });

        Assert.InRange(Chance((limits, seen) => limits.Lower(seen, rows.Sum(), Risk) > recalls.Average()), 1e-3, Risk);
        Assert.InRange(Chance((limits, seen) => limits.Upper(seen, rows.Sum(), Risk) < recalls.Average()), 1e-3, Risk);
    }

    // The limits are roots of the melded tail chance, integrated by scipy.integrate.quad.
    [Theory]
    [InlineData("gap(error by g) <= 0.5", 7, 10, 5000, 10000, 0.41297629)]
    [InlineData("gap(error by g) <= 0.5", 30, 100, 20, 120, 0.23526164)]
    [InlineData("gap(error by g) <= 0.5", 13, 40, 0, 25, 0.46629510)]
    [InlineData("gap(error by g) <= 0.5", 13, 40, 1, 25, 0.43814703)]
    [InlineData("gap(error by g) <= 0.5", 2100000, 7000000, 897000, 3000000, 0.00151996)]
    [InlineData("ratio(error by g) >= 0.5", 30, 100, 20, 120, 0.34749568)]
    [InlineData("ratio(error by g) >= 0.5", 500, 4000, 9, 90, 0.42331720)]
    public void Melded_limits_agree_with_another_library(string rule, double k, double n, double j, double m, double limit) =>
        Assert.Equal(limit, Of(rule, [k / n, j / m], [n, m]).Limit, tolerance: 1e-6);

    // Every sample's limit is found once, and then weighed under each pair of true rates on a grid.
    [Theory]
    [InlineData("gap(error by g) <= 0.5", 1, 30)]
    [InlineData("gap(error by g) <= 0.5", 25, 25)]
    [InlineData("gap(error by g) <= 0.5", 7, 90)]
    [InlineData("gap(f1 by g) <= 0.5", 20, 30)]
    [InlineData("ratio(error by g) >= 0.5", 25, 25)]
    [InlineData("ratio(error by g) >= 0.5", 7, 90)]
    [InlineData("ratio(f1 by g) >= 0.5", 20, 30)]
    public void A_melded_limit_keeps_its_risk_whatever_the_true_rates_and_spends_most_of_it(string rule, int n, int m)
    {
        Requirement requirement = RequirementParser.Parse(rule);
        var kind = (RateLimits.Counted)(requirement.Quantity.Metric == Metric.F1 ? RateLimits.F1 : RateLimits.Binomial);
        (int[] Events, double Limit)[] samples = [.. Samples([n, m]).Select(k => (k, LimitOf(k)))];
        double[] grid = [0.001, .. Enumerable.Range(1, 39).Select(i => i / 40.0), 0.999];

        double worst = grid.SelectMany(_ => grid, (p, q) =>
        {
            double[] first = Chances(p, n), second = Chances(q, m);
            (double low, double high) = (kind.FromShare(Math.Min(p, q)), kind.FromShare(Math.Max(p, q)));
            return samples.Where(sample => requirement.IsCap ? sample.Limit < high - low : sample.Limit > low / high)
                .Sum(sample => first[sample.Events[0]] * second[sample.Events[1]]);
        }).Max();

        Assert.InRange(worst, 0.02, 0.05);

        double LimitOf(int[] k) =>
            (Of(rule, [kind.FromShare((double)k[0] / n), kind.FromShare((double)k[1] / m)], [n, m]) with { Limits = [kind, kind] }).Limit;

        static double[] Chances(double rate, int rows) => [.. Enumerable.Range(0, rows + 1).Select(k => Binomial.PMF(rate, rows, k))];
    }

    [Fact]
    public void The_limit_of_many_groups_is_that_of_their_worst_pair()
    {
        var random = new Random(1);
        double[] rows = [.. Enumerable.Range(0, 25).Select(_ => (double)random.Next(20, 400))];
        double[] rates = Array.ConvertAll(rows, n => Binomial.Sample(random, 0.3, (int)n) / n);

        double[] Pairs(string rule) => [.. Enumerable.Range(0, rows.Length).SelectMany(
            g => Enumerable.Range(0, g), (g, h) => Of(rule, [rates[g], rates[h]], [rows[g], rows[h]]).Limit)];

        Assert.Equal(Pairs("gap(error by g) <= 1").Max(), Of("gap(error by g) <= 1", rates, rows).Limit, tolerance: 1e-8);
        Assert.Equal(Pairs("ratio(error by g) >= 0").Min(), Of("ratio(error by g) >= 0", rates, rows).Limit, tolerance: 1e-8);
    }

    [Fact]
    public void Hundreds_of_large_groups_get_the_width_of_one_difference()
    {
        const double Rows = 40_000;
        var random = new Random(2);
        double[] rates = [.. Enumerable.Range(0, 500).Select(_ => Math.Round(Normal.Sample(random, Rows / 2, 100)) / Rows)];
        Evidence evidence = Of("gap(error by g) <= 0.02", rates, Array.ConvertAll(rates, _ => Rows));

        Assert.Equal(rates.Max() - rates.Min() + (1.645 * Math.Sqrt(0.5 / Rows)), evidence.Limit, tolerance: 1e-4);
        Assert.InRange(evidence.AtBest.GrowthNeeded()!.Value * Rows / (0.5 * Math.Pow(1.645 / 0.02, 2)), 1, 1.05);
    }

    [Fact]
    public void The_growth_said_to_be_needed_keeps_the_mix_of_groups()
    {
        const string Rule = "gap(error by g) <= 0.05";
        double growth = Of(Rule, [0.3, 0.32], [50, 2000]).GrowthNeeded()!.Value;

        Assert.True(Of(Rule, [0.3, 0.32], [50 * growth, 2000 * growth]).Certifies);
        Assert.False(Of(Rule, [0.3, 0.32], [49.9 * growth, 1996 * growth]).Certifies);
    }

    [Fact]
    public void The_hardest_requirement_gets_the_whole_risk_once_the_others_pass()
    {
        CertifiedLimit[] limits = Certification.Limits([Of("error <= 0.05", [0], [59]), Of("recall >= 0.5", [0.9], [100])], 0.95);

        Assert.All(limits, limit => Assert.True(limit.Certified));
        Assert.Equal([0.05, ClopperPearson.Lower(90, 100, 0.025)], limits.Select(limit => limit.Limit), (a, b) => Math.Abs(a - b) < 1e-9);
    }

    // Both bounds hold, one fails, and both fail.
    [Theory]
    [InlineData(0.1, 0.2)]
    [InlineData(0.1, 0.51)]
    [InlineData(0.45, 0.6)]
    [InlineData(0.51, 0.51)]
    public void The_limits_of_several_requirements_hold_together(double first, double second)
    {
        int[] rows = [40, 55];
        double chance = Samples(rows).Sum(k => Certification.Limits(
                [Of("error <= 0.5", [k[0] / 40.0], [40]), Of("positive_rate <= 0.5", [k[1] / 55.0], [55])], 1 - Risk)
            is [var one, var other] && (one.Limit < first || other.Limit < second) ? ChanceOf(k, [first, second], rows) : 0);

        Assert.InRange(chance, Risk / 5, Risk);
    }

    [Theory]
    [InlineData("gap(error by g) <= 1", new[] { 0.5 }, new[] { 1e6 })]
    [InlineData("gap(error by g) <= 1", new[] { 0.5, double.NaN }, new[] { 1e6, 0 })]
    [InlineData("each(error by g) <= 1", new[] { 0.5, double.NaN }, new[] { 1e6, 0 })]
    [InlineData("precision >= 0", new[] { double.NaN }, new[] { 0.0 })]
    public void Nothing_is_certified_of_rows_that_are_not_there(string rule, double[] rates, double[] rows) =>
        Assert.False(Of(rule, rates, rows).Certifies);

    [Theory]
    [InlineData("gap(error by g) <= 0.05")]
    [InlineData("ratio(error by g) >= 0.85")]
    [InlineData("each(error by g) <= 0.34")]
    public void The_rows_said_to_be_needed_are_just_enough(string rule)
    {
        double[] rates = [0.3, 0.32];
        double needed = Of(rule, rates, [40, 1e6]).RowsNeeded()!.Value;

        Assert.True(Of(rule, rates, [needed, 1e6]).Certifies);
        Assert.False(Of(rule, rates, [needed - 1, 1e6]).Certifies);
    }

    [Fact]
    public void No_number_of_rows_certifies_a_bound_with_no_room() => Assert.Null(Of("error <= 0", [0], [100]).RowsNeeded());

    [Fact]
    public void The_risk_is_split_over_distinct_limits()
    {
        string[] rules =
        [
            "recall >= 0.5", "true_positive_rate>=60%", "recall <= 0.9",
            "gap(error by a, b) <= 0.1", "gap(error by b, a) <= 0.1", "recall[a > 1] >= 0.5",
        ];

        Assert.Equal(0.05 / 4, Certification.RiskOfEach(0.95, [.. rules.Select(RequirementParser.Parse)]), tolerance: 1e-15);
    }

    private static double ChanceOfFalseLimit(Requirement requirement, GroupSet[] sets, double[] truth, int[] rows, double value) =>
        Samples(rows).Sum(events =>
        {
            double[] rates = [.. events.Zip(rows, (k, n) => (double)k / n)];
            double limit = new Evidence(requirement, rates, [.. rows.Select(n => (double)n)], Risk) { Sets = sets }.Limit;
            bool isFalse = requirement.IsCap ? limit < value : limit > value;
            return isFalse ? ChanceOf(events, truth, rows) : 0;
        });

    // Every way to have from 0 to rows[g] events in each group g.
    private static IEnumerable<int[]> Samples(int[] rows) => rows.Aggregate(
        (IEnumerable<int[]>)[[]], (heads, n) => heads.SelectMany(_ => Enumerable.Range(0, n + 1), int[] (head, k) => [.. head, k]));

    private static double ChanceOf(int[] events, double[] truth, int[] rows) =>
        events.Select((k, g) => Binomial.PMF(truth[g], rows[g], k)).Aggregate((a, b) => a * b);

    private static Evidence Of(string rule, double[] rates, double[] rows) => new(RequirementParser.Parse(rule), rates, rows, 0.05);
}
