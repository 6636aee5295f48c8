using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Certificates;

/// <summary>
/// What rows that a model never saw say of one requirement. Given how many rows lie under each group's rate, the events
/// among them are binomial, and so each rate has exact limits Lg and Ug. The requirement's limit is
/// <list type="bullet">
/// <item>for a cap, max Ug, and for a floor, min Lg;</item>
/// <item>for a gap or a ratio, the worst <see cref="MeldedLimit"/> of any ordered pair g ≠ h. With a reference group, one of g and h
/// is that group; with <c>within</c>, both lie in the same set.</item>
/// </list>
/// Each of those takes the whole risk. The true value is that of one group or ordered pair, the worst in the population, and the
/// sample has no say in which. The limit is at least as cautious as that group's or pair's own, so it is false only if theirs is.
/// </summary>
/// <param name="Requirement">A bound on a counted rate.</param>
/// <param name="Rates">Each group's rate; NaN with no rows.</param>
/// <param name="Rows">The rows under each rate. For precision, those predicted positive.</param>
/// <param name="Risk">The chance allowed that the limit is false of the population.</param>
internal sealed record Evidence(Requirement Requirement, double[] Rates, double[] Rows, double Risk)
{
    private const double MostRows = 1e9;

    // Past this many in a set, pairs keep the sum of two widths, which is more cautious. It takes many groups that all but tie.
    private const int MostPairsMelded = 2000;

    private const int GroupsPlannedFor = 4;

    public GroupSet[] Sets { get; init; } = [new GroupSet(0, Rates.Length)];

    /// <summary>How each group's limits follow from its value.</summary>
    public RateLimits[] Limits { get; init; } = Array.ConvertAll(Rates, _ => RateLimits.Binomial);

    /// <summary>
    /// For rates that are expected and not seen: only the few groups most likely to decide the limit are compared. That is quick
    /// however many groups tie, and proves nothing.
    /// </summary>
    public bool IsPlan { get; init; }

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

    public bool Certifies => IsWithinBound(Limit);

    /// <summary>The same rows with the rates that are easiest to certify: no mistakes, or all groups alike.</summary>
    public Evidence AtBest
    {
        get
        {
            double pooled = Pooled;
            return this with { Rates = Array.ConvertAll(Limits, limits => Compares ? pooled : Safest(limits)), IsPlan = true };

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

    public bool IsWithinBound(double limit) => Requirement.IsCap ? limit <= Requirement.Bound : limit >= Requirement.Bound;

    /// <summary>One group's two-sided interval, at the whole risk; null for a loss, a cost priced by row, or no rows.</summary>
    public (double Low, double High)? IntervalOf(int g)
    {
        bool isCovered = !Requirement.Quantity.Metric.IsAmount() || Limits[g] != RateLimits.Binomial;
        return isCovered && Rows[g] > 0 ? (Lower(g, Risk / 2), Upper(g, Risk / 2)) : null;
    }

    /// <summary>The evidence on one set's groups alone.</summary>
    public Evidence Only(GroupSet set) => Only([.. set.Groups]);

    /// <summary>The evidence on some groups of one set alone.</summary>
    public Evidence Only(int[] groups) =>
        new(Requirement, Array.ConvertAll(groups, g => Rates[g]), Array.ConvertAll(groups, g => Rows[g]), Risk)
        {
            Sets = [new GroupSet(0, groups.Length, Array.FindIndex(groups, g => Sets.Any(set => set.Reference == g)))],
            Limits = Array.ConvertAll(groups, g => Limits[g]),
            IsPlan = IsPlan,
        };

    public double Upper(int g, double risk) => Limits[g].Upper(Rates[g], Rows[g], risk);

    public double Lower(int g, double risk) => Limits[g].Lower(Rates[g], Rows[g], risk);

    /// <summary>
    /// The least N such that these rates would be certified if no group had fewer than N rows; null if no number would do.
    /// A group that has no rows yet is taken at its best.
    /// </summary>
    public long? RowsNeeded() => LeastThatCertifies(least => Array.ConvertAll(Rows, rows => Math.Max(rows, least)));

    /// <summary>
    /// The least factor by which every group's rows must grow for these rates to be certified; null if none would do, or if a group
    /// has no rows to multiply.
    /// </summary>
    public double? GrowthNeeded()
    {
        double total = Rows.Sum();
        return total == 0 ? null : LeastThatCertifies(all => Array.ConvertAll(Rows, rows => rows * all / total)) / total;
    }

    private long? LeastThatCertifies(Func<long, double[]> rowsAt)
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

        bool Suffice(long size) => (this with { Rates = rates, Rows = rowsAt(size), IsPlan = true }).Certifies;
    }

    private double LimitOf(GroupSet set)
    {
        int[] others = [.. set.Groups.Where(g => g != set.Reference)], reference = [set.Reference];
        if (!Compares)
        {
            return Requirement.IsCap ? Extreme(others, 1).Max(g => Upper(g, Risk)) : Extreme(others, -1).Min(g => Lower(g, Risk));
        }

        // The lower limit on h / g is the reciprocal of the upper limit on g / h.
        return (Requirement.Aggregate, set.Reference >= 0) switch
        {
            (Aggregate.Gap, false) => WorstPair(others, others),
            (Aggregate.Gap, true) => Math.Max(WorstPair(others, reference), WorstPair(reference, others)),
            (_, false) => 1 / WorstPair(others, others),
            _ => Requirement.IsCap ? WorstPair(others, reference) : 1 / WorstPair(reference, others),
        };
    }

    // The largest upper limit on g − h, or g / h. Two limits at half the risk each give one that is valid too, and never under the
    // melded one, so it rules out most pairs. It is also the limit of a sum of rates, which has no one share to meld.
    private double WorstPair(int[] highs, int[] lows)
    {
        bool isRatio = Requirement.Aggregate == Aggregate.Ratio;
        (int Group, double Limit)[] uppers = [.. Extreme(highs, 1).Select(g => (g, Upper(g, Risk / 2))).OrderByDescending(g => g.Item2)];
        (int Group, double Limit)[] lowers = [.. Extreme(lows, -1).Select(h => (h, Lower(h, Risk / 2))).OrderBy(h => h.Item2)];
        (double worst, int melded) = (double.NegativeInfinity, 0);
        foreach ((int g, double upper) in uppers)
        {
            foreach ((int h, double lower) in lowers.Where(low => low.Group != g))
            {
                double wide = Contrast(upper, lower);
                if (wide <= worst)
                {
                    break;
                }

                worst = Limits[g] is RateLimits.Counted limits && double.IsFinite(wide) && melded++ < MostPairsMelded
                    ? new MeldedLimit(limits, isRatio, (Rates[g], Rows[g]), (Rates[h], Rows[h]))
                        .Between(Math.Max(worst, Contrast(Rates[g], Rates[h])), wide, Risk)
                    : wide;
            }
        }

        return worst;

        double Contrast(double high, double low) => !isRatio ? high - low : low > 0 ? high / low : double.PositiveInfinity;
    }

    // The 1 / rows stands for the width that remains at a rate of 0 or 1, where the standard error vanishes.
    private IEnumerable<int> Extreme(int[] groups, int side) => !IsPlan ? groups : groups
        .OrderByDescending(g => (side * Rates[g]) + (2 * (Limits[g].StandardError(Rates[g], Rows[g]) + (Limits[g].Most / Rows[g]))))
        .Take(GroupsPlannedFor);
}
