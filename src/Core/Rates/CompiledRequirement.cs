using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Rates;

/// <summary>A requirement on the groups of one part of a data set.</summary>
internal sealed record CompiledRequirement(Requirement Requirement, GroupRates Rates)
{
    // 0.30 − 0.28 is 0.02 on paper, and a little more in floating point.
    private const double Rounding = 1e-12;

    /// <summary>For each group, how far off its rate may be: training meets the bound for any rates that near.</summary>
    public double[] Allowances { get; init; } = new double[Rates.Count];

    /// <summary>
    /// Whether it is known to conflict with others, so that training meets the rest first and this one as nearly as it can.
    /// </summary>
    public bool Yields { get; init; }

    /// <summary>The number that the bound applies to, over the groups whose rates are defined; NaN if there is none.</summary>
    public double Value(ReadOnlySpan<double> rates) => Combine(rates, slack: 0);

    /// <summary>The verdict. An undefined rate never counts as met.</summary>
    public bool IsMet(ReadOnlySpan<double> rates) => !rates.Contains(double.NaN) && Admits(Value(rates));

    public bool Admits(double value) => Excess(value) <= Rounding;

    /// <summary>
    /// How far training is from its goal. A group with no rows is beyond any model's help and is left out; a rate
    /// that the model itself leaves undefined, by predicting no positives, is as bad as can be.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public double Violation(ReadOnlySpan<double> rates)
    {
        for (int g = 0; g < rates.Length; g++)
        {
            if (double.IsNaN(rates[g]) && Rates.Weights[g] > 0)
            {
                return 1;
            }
        }

        double excess = Excess(Combine(rates, slack: 1));
        if (double.IsPositiveInfinity(excess))
        {
            return 1;
        }

        return excess > 0 ? excess : 0;
    }

    /// <summary>Whether it is a ratio with zero below the line, which never counts as met.</summary>
    public bool DividesByZero(double[] rates) => Requirement.Aggregate == Aggregate.Ratio && Rates.Sets.Any(set =>
        (set.Count > 1 || Rates.Sets.Length == 1) && (set.Reference < 0 ? set.Groups.All(g => rates[g] == 0) : rates[set.Reference] == 0));

    /// <summary>
    /// The requirement as inequalities that are linear in the groups' rates: one for each group of a bound, and one for each
    /// ordered pair of groups that a gap or ratio compares. Groups with no rows are left out.
    /// </summary>
    public IEnumerable<RateInequality> Inequalities()
    {
        double bound = Requirement.Bound;
        foreach (GroupSet set in Rates.Sets)
        {
            int[] groups = [.. set.Groups.Where(g => Rates.Weights[g] > 0)];
            foreach (int high in groups)
            {
                if (!Requirement.ComparesGroups)
                {
                    yield return Requirement.IsCap ? Create(high, 1, high, 0, -bound) : Create(high, 0, high, 1, bound);
                    continue;
                }

                foreach (int low in groups.Where(low => AreCompared(set, high, low)))
                {
                    yield return (Requirement.Aggregate, Requirement.IsCap) switch
                    {
                        (Aggregate.Gap, _) => Create(high, 1, low, 1, -bound),
                        (_, true) => Create(high, 1, low, bound, 0),
                        _ => Create(high, bound, low, 1, 0),
                    };
                }
            }
        }

        RateInequality Create(int high, double highFactor, int low, double lowFactor, double constant)
        {
            constant = constant + (highFactor * Allowances[high]) + (lowFactor * Allowances[low]);
            return new RateInequality(high, highFactor / Rates.Scale, low, lowFactor / Rates.Scale, constant / Rates.Scale, Rates.Fallback);
        }
    }

    // A floor on a ratio to the reference group limits only how far below it the others lie, and a cap how far above.
    private bool AreCompared(GroupSet set, int high, int low)
    {
        if (high == low || set.Reference < 0)
        {
            return high != low;
        }

        return Requirement.Aggregate == Aggregate.Gap
            ? high == set.Reference || low == set.Reference
            : (Requirement.IsCap ? low : high) == set.Reference;
    }

    private double Excess(double value) => Requirement.IsCap ? value - Requirement.Bound : Requirement.Bound - value;

    // The worst value among the sets. A set with one group has nothing to compare, and counts only if no set has more.
    [MethodImpl(Lanes.Hot)]
    private double Combine(ReadOnlySpan<double> rates, double slack)
    {
        double worst = double.NaN, alone = double.NaN;
        foreach (GroupSet set in Rates.Sets)
        {
            double least = double.PositiveInfinity, most = double.NegativeInfinity;
            int defined = 0;
            for (int g = set.Start; g < set.End; g++)
            {
                if (g != set.Reference && !double.IsNaN(rates[g]))
                {
                    defined++;
                    least = double.MinNative(least, rates[g] - (slack * Allowances[g]));
                    most = double.MaxNative(most, rates[g] + (slack * Allowances[g]));
                }
            }

            if (set.Reference >= 0 && !double.IsNaN(rates[set.Reference]))
            {
                double reference = rates[set.Reference];
                if (defined > 0)
                {
                    worst = Worse(worst, AgainstReference(least, most, reference, slack * Allowances[set.Reference]));
                }
                else
                {
                    alone = Worse(alone, AgainstReference(reference, reference, reference, 0));
                }
            }
            else if (set.Reference < 0 && defined == 1 && Requirement.ComparesGroups)
            {
                alone = Worse(alone, AmongGroups(most, most));
            }
            else if (set.Reference < 0 && defined > 0)
            {
                worst = Worse(worst, AmongGroups(least, most));
            }
        }

        return double.IsNaN(worst) ? alone : worst;
    }

    private double Worse(double one, double other) => Requirement.IsCap ? double.MaxNumber(one, other) : double.MinNumber(one, other);

    private double AmongGroups(double least, double most) => Requirement.Aggregate switch
    {
        Aggregate.Gap => most - least,

        // With every rate at zero this is 0/0. Calling it 0 keeps a model that refuses everyone from passing.
        Aggregate.Ratio => most > 0 ? least / most : 0,
        _ => Requirement.IsCap ? most : least,
    };

    // A ratio to a rate of zero takes the worst value there is.
    private double AgainstReference(double least, double most, double reference, double allowance)
    {
        (double low, double high) = (reference - allowance, reference + allowance);
        if (Requirement.Aggregate == Aggregate.Gap)
        {
            return Math.Max(most - low, high - least);
        }

        if (Requirement.IsCap)
        {
            return low > 0 ? most / low : double.PositiveInfinity;
        }

        return reference > 0 && high > 0 ? least / high : 0;
    }
}
