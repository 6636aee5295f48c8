using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Certificates;

/// <summary>
/// What rows that a model never saw say of one requirement. Given how many rows lie under each group's rate, the events
/// among them are binomial, and so each rate has exact limits Lg and Ug. The requirement's limit is
/// <list type="bullet">
/// <item>for a cap, max Ug, and for a floor, min Lg, each at the whole risk;</item>
/// <item>for a gap, max (Ug − Lh), and for a ratio, min (Lh / Ug), over g ≠ h, each side at half the risk. With a reference
/// group, one of g and h is that group; with <c>within</c>, both lie in the same set.</item>
/// </list>
/// The groups need not share the risk. The true value is that of one group or pair, the worst in the population, and the sample
/// has no say in which. The limit is at least as cautious as that group's or pair's own, so it is false only if theirs is.
/// </summary>
/// <param name="Requirement">A bound on a counted rate.</param>
/// <param name="Rates">Each group's rate; NaN with no rows.</param>
/// <param name="Rows">The rows under each rate. For precision, those predicted positive.</param>
/// <param name="Risk">The chance allowed that the limit is false of the population.</param>
internal sealed record Evidence(Requirement Requirement, double[] Rates, double[] Rows, double Risk)
{
    private const double MostRows = 1e9;

    public GroupSet[] Sets { get; init; } = [new GroupSet(0, Rates.Length)];

    /// <summary>How each group's limits follow from its value.</summary>
    public RateLimits[] Limits { get; init; } = Array.ConvertAll(Rates, _ => RateLimits.Binomial);

    /// <summary>Whether there is a group to bound, or a pair to compare.</summary>
    public bool HasGroups => Sets.Any(set => set.Count >= (Compares ? 2 : 1));

    /// <summary>The tightest bound that these rows certify; NaN if there is none, as when a group has no rows.</summary>
    public double Limit
    {
        get
        {
            GroupSet[] sets = Array.FindAll(Sets, set => set.Count >= (Compares ? 2 : 1));
            if (sets.Length == 0 || sets.Any(set => set.Groups.Any(g => Rows[g] == 0)))
            {
                return double.NaN;
            }

            double limit = Requirement.IsCap ? sets.Max(LimitOf) : sets.Min(LimitOf);
            return double.IsFinite(limit) ? limit : double.NaN;
        }
    }

    public bool Certifies => Requirement.IsCap ? Limit <= Requirement.Bound : Limit >= Requirement.Bound;

    /// <summary>The same rows with the rates that are easiest to certify: no mistakes, or all groups alike.</summary>
    public Evidence AtBest
    {
        get
        {
            double pooled = Pooled;
            return this with { Rates = Array.ConvertAll(Limits, limits => Compares ? pooled : Safest(limits)) };

            double Safest(RateLimits limits) => Requirement.IsCap ? 0 : limits.Most;
        }
    }

    /// <summary>Whether it compares groups, and so needs both limits of each.</summary>
    public bool Compares => Requirement.ComparesGroups;

    /// <summary>The rate over all the groups' rows.</summary>
    public double Pooled => Rows.Sum() > 0 ? Rates.Select((rate, g) => Rows[g] > 0 ? rate * Rows[g] : 0).Sum() / Rows.Sum() : 0.5;

    /// <summary>From the sums of rows that all weigh 1.</summary>
    public static Evidence Of(CompiledRequirement compiled, double[] sums, double risk)
    {
        GroupRates groups = compiled.Rates;
        double[] rates = groups.Evaluate(sums), rows = groups.Denominators.Evaluate(sums);
        var evidence = new Evidence(compiled.Requirement, rates, rows, risk) { Sets = groups.Sets };
        if (compiled.Requirement.Quantity.Metric == Metric.F1)
        {
            // The denominator, 2·TP + FP + FN, counts each true positive twice.
            return evidence with
            {
                Rows = [.. rows.Zip(groups.Numerators.Evaluate(sums), (below, above) => below - (above / 2))],
                Limits = Array.ConvertAll(rates, _ => RateLimits.F1),
            };
        }

        double[][] parts = Array.ConvertAll(groups.Components, component => component.Rates.Evaluate(sums));
        return parts.Length == 0 ? evidence : evidence with { Limits = [.. Enumerable.Range(0, groups.Count).Select(SumLimits)] };

        RateLimits SumLimits(int g) => RateLimits.WeightedSum(groups.Components.Select((component, j) => rows[g] > 0
            ? (component.Factor, parts[j][g], component.Rates.Weights[g] / rows[g])
            : (component.Factor, 0.5, 1.0 / parts.Length)));
    }

    /// <summary>One group's two-sided interval, at the whole risk; null for a loss, a cost priced by row, or no rows.</summary>
    public (double Low, double High)? IntervalOf(int g)
    {
        bool isCovered = !Requirement.Quantity.Metric.IsAmount() || Limits[g] != RateLimits.Binomial;
        return isCovered && Rows[g] > 0 ? (Lower(g, Risk / 2), Upper(g, Risk / 2)) : null;
    }

    /// <summary>The evidence on one set's groups alone.</summary>
    public Evidence Only(GroupSet set) => new(Requirement, Rates[set.Start..set.End], Rows[set.Start..set.End], Risk)
    {
        Sets = [new GroupSet(0, set.Count, set.Reference < 0 ? -1 : set.Reference - set.Start)],
        Limits = Limits[set.Start..set.End],
    };

    public double Upper(int g, double risk) => Limits[g].Upper(Rates[g], Rows[g], risk);

    public double Lower(int g, double risk) => Limits[g].Lower(Rates[g], Rows[g], risk);

    /// <summary>
    /// The least N such that these rates would be certified if no group had fewer than N rows; null if no number would do.
    /// A group that has no rows yet is taken at its best.
    /// </summary>
    public long? RowsNeeded()
    {
        double[] best = AtBest.Rates, rates = [.. Rates.Select((rate, g) => double.IsNaN(rate) ? best[g] : rate)];
        long failing = 0, enough = 1;
        for (; !Suffice(enough); (failing, enough) = (enough, 4 * enough))
        {
            if (enough > MostRows)
            {
                return null;
            }
        }

        while (enough - failing > 1)
        {
            long middle = (failing + enough) / 2;
            (failing, enough) = Suffice(middle) ? (failing, middle) : (middle, enough);
        }

        return enough;

        bool Suffice(long least) => (this with { Rates = rates, Rows = Array.ConvertAll(Rows, rows => Math.Max(rows, least)) }).Certifies;
    }

    private double LimitOf(GroupSet set)
    {
        if (!Compares)
        {
            return Requirement.IsCap ? set.Groups.Max(g => Upper(g, Risk)) : set.Groups.Min(g => Lower(g, Risk));
        }

        int[] groups = [.. set.Groups.Where(g => g != set.Reference)];
        double[] upper = Array.ConvertAll(groups, g => Upper(g, Risk / 2)), lower = Array.ConvertAll(groups, g => Lower(g, Risk / 2));
        if (set.Reference >= 0)
        {
            (double low, double high) = (Lower(set.Reference, Risk / 2), Upper(set.Reference, Risk / 2));
            return (Requirement.Aggregate, Requirement.IsCap) switch
            {
                (Aggregate.Gap, _) => Math.Max(upper.Max() - low, high - lower.Min()),
                (_, true) => upper.Max() / low,
                _ => lower.Min() / high,
            };
        }

        // Each group's upper limit is paired with the lowest lower limit of any other group.
        int lowest = Array.IndexOf(lower, lower.Min());
        double second = lower.Where((_, g) => g != lowest).Min();
        return Requirement.Aggregate == Aggregate.Gap
            ? upper.Select((high, g) => high - (g == lowest ? second : lower[lowest])).Max()
            : upper.Select((high, g) => (g == lowest ? second : lower[lowest]) / high).Min();
    }
}
