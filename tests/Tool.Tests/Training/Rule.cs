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

    public static Rule Cap(string rate, double bound, string? by = null) =>
        new(Invariant($"{Each(rate, by)} <= {bound}"), rate, by, 1, 0, bound);

    public static Rule Floor(string rate, double bound, string? by = null) =>
        new(Invariant($"{Each(rate, by)} >= {bound}"), rate, by, -1, 0, -bound);

    public bool Holds(Recount count)
    {
        Dictionary<string, (double Rate, int Rows)> groups = count.Groups(Rate, By);
        return Pairs(groups).All(pair => Excess(groups[pair.A].Rate, groups[pair.B].Rate) <= 1e-12);
    }

    private static string Each(string rate, string? by) => by is null ? rate : $"each({rate} by {by})";

    private double Excess(double first, double second) => (First * first) + (Second * second) - Bound;

    private IEnumerable<(string A, string B)> Pairs(Dictionary<string, (double Rate, int Rows)> groups) =>
        from a in groups.Keys from b in groups.Keys where By is null || a != b select (a, b);
}
