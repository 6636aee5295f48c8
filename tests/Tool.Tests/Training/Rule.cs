using static System.FormattableString;

namespace DistOpt.Tool.Tests.Training;

/// <summary>
/// A requirement as rows of Σ aₖ·rateₖ ≤ b. With groups there is a row for each ordered pair of them, whose coefficients are
/// <paramref name="First"/> and <paramref name="Second"/>.
/// </summary>
internal sealed record Rule(string Text, string Rate, string? By, double First, double Second, double Bound)
{
    public static Rule Gap(string rate, string by, double bound) =>
        new(Invariant($"gap({rate} by {by}) <= {bound}"), rate, by, 1, -1, bound);

    public static Rule Ratio(string rate, string by, double bound) =>
        new(Invariant($"ratio({rate} by {by}) >= {bound}"), rate, by, bound, -1, 0);

    public static Rule Cap(string rate, double bound) => new(Invariant($"{rate} <= {bound}"), rate, null, 1, 0, bound);

    public static Rule Floor(string rate, double bound) => new(Invariant($"{rate} >= {bound}"), rate, null, -1, 0, -bound);

    public bool Holds(Recount count)
    {
        Dictionary<string, (double Rate, int Rows)> groups = count.Groups(Rate, By);
        return Pairs(groups).All(pair => Excess(groups[pair.A].Rate, groups[pair.B].Rate) <= 1e-12);
    }

    /// <summary>The worst excess over the bound on the test rows, in standard errors of the difference between the two samples.</summary>
    public double Drift(Recount train, Recount test)
    {
        Dictionary<string, (double Rate, int Rows)> trained = train.Groups(Rate, By), tested = test.Groups(Rate, By);
        return Pairs(tested).Max(pair => Excess(tested[pair.A].Rate, tested[pair.B].Rate)
            / Math.Sqrt((First * First * Variance(pair.A)) + (Second * Second * Variance(pair.B))));

        double Variance(string group)
        {
            (double rate, int rows) = tested[group];
            return Math.Max(rate * (1 - rate), 1.0 / rows) * ((1.0 / rows) + (1.0 / trained[group].Rows));
        }
    }

    private double Excess(double first, double second) => (First * first) + (Second * second) - Bound;

    private IEnumerable<(string A, string B)> Pairs(Dictionary<string, (double Rate, int Rows)> groups) =>
        from a in groups.Keys from b in groups.Keys where By is null || a != b select (a, b);
}
