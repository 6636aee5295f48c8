using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Penalties;

/// <summary>The penalty's ρ for each group of a requirement, as Base + Growth·λ. It suits how fast a learner's rates answer.</summary>
/// <param name="Base">With no multiplier.</param>
/// <param name="Growth">With it, λ moves by factors and reaches any scale in few steps.</param>
/// <param name="Adapts">Whether ρ follows the answers seen: up while a group's weight keeps its course, and down when that turns.</param>
internal sealed record Stiffness(double[] Base, double[] Growth, bool Adapts = false)
{
    private const double OfGradientSteps = 3;
    private const double GrowthOfGradientSteps = 5;

    // Growth would amplify the noise of a group with fewer rows than this in a batch, so such a group gets less of it.
    private const double RowsToTrust = 20;

    private const double OfTrees = 3;

    // The slope of a compared rate in its rows' scores, which is r(1 − r), for a usual r.
    private const double UsualSlope = 0.15;

    public static Stiffness ForGradientSteps(CompiledRequirement compiled, int batch)
    {
        // A rate's bound near 0 or 1 is missed by little in absolute terms, yet needs a large multiplier.
        bool compares = compiled.Requirement.ComparesGroups;
        double scale = Math.Max(1, 0.25 / Math.Max(EdgeOf(compiled) ?? 1, 0.002)), roots = compiled.Rates.Weights.Sum(Math.Sqrt);

        // The groups share one stiffness as they share a batch. A gap or ratio splits a violation between its two sides.
        double[] shares = SharesOf(compiled, weight => Math.Sqrt(weight) / roots);
        double growth = GrowthOfGradientSteps * Math.Sqrt(scale) * (compiled.Requirement.HasReferenceGroup ? 0.5 : 1);
        return new Stiffness(
            Array.ConvertAll(shares, share => OfGradientSteps * scale * share * (compares ? 3 : 1)),
            Array.ConvertAll(shares, share => growth * share * batch / ((share * batch) + RowsToTrust)));
    }

    /// <summary>
    /// Trees that could pick out a group's rows would move its rate by 2·r(1 − r)·λ over its share of the rows. They seldom can, and how
    /// much less it moves is not known beforehand, so ρ starts from that and adapts.
    /// </summary>
    public static Stiffness ForTrees(CompiledRequirement compiled, double totalWeight)
    {
        double slope = EdgeOf(compiled) is { } edge ? Math.Clamp(edge * (1 - edge), 0.005, 0.25) : UsualSlope;
        double[] shares = SharesOf(compiled, weight => weight / totalWeight);
        return new Stiffness(Array.ConvertAll(shares, share => OfTrees * share / (2 * slope)), new double[shares.Length], Adapts: true);
    }

    // How far a plain bound on a counted rate lies from 0 or 1.
    private static double? EdgeOf(CompiledRequirement compiled) =>
        compiled.Requirement is { ComparesGroups: false } rule && !rule.Quantity.Metric.IsLoss() && !rule.Quantity.Metric.IsMeanOfAmounts()
            ? Math.Min(rule.Bound / compiled.Rates.Scale, 1 - (rule.Bound / compiled.Rates.Scale))
            : null;

    // One multiplier serves a group and its reference group, which are as stiff as two springs in series.
    private static double[] SharesOf(CompiledRequirement compiled, Func<double, double> shareOf)
    {
        double[] own = Array.ConvertAll(compiled.Rates.Weights, weight => weight > 0 ? shareOf(weight) : 0);
        return [.. compiled.Rates.Sets.SelectMany(set => set.Groups.Select(g =>
            set.Reference >= 0 && own[g] > 0 ? own[g] * own[set.Reference] / (own[g] + own[set.Reference]) : own[g]))];
    }
}
