using DistOpt.Core;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>What a model's gaps and ratios do on the training rows as its threshold moves.</summary>
internal static class CutoffCurves
{
    // A shard's histograms take 1.8 kB for each stratum.
    private const int MostStrata = 2048;

    // Points are this far apart, and as far from deciding all rows alike, where a ratio is only noise.
    private const double Spacing = 0.02;

    public static bool Suits(RateProblem problem) => problem.Layout is { Cutoffs: not [], Strata: <= MostStrata };

    /// <summary>The results, with a curve for each gap and ratio that is counted at the model's own threshold.</summary>
    public static RequirementResult[] AddTo(RequirementResult[] results, RateProblem problem, double[] sums, double[] histograms)
    {
        List<(double Share, double[] Sums)> points = [];
        foreach ((_, double[] shifted) in ThresholdSearch.Sweep(problem.Layout, sums, histograms))
        {
            if (ShareAt(problem, shifted, 0) is var share && share >= points.LastOrDefault().Share + Spacing && share <= 1 - Spacing)
            {
                points.Add((share, [.. shifted]));
            }
        }

        return [.. results.Zip(problem.Requirements, (result, rule) => result with
        {
            Cutoff = rule.Requirement.Quantity.Cutoff,
            Curve = rule.Requirement is { ComparesGroups: true, Quantity: { Cutoff: null, Metric: var metric } } && metric.CountsDecisions()
                ? [.. points.Select(point => new CurvePoint(point.Share, rule.Value(rule.Rates.Evaluate(point.Sums))))
                    .Where(point => double.IsFinite(point.Value))]
                : null,
        })];
    }

    /// <summary>Cut-offs whose share no threshold comes near.</summary>
    public static IEnumerable<Warning> Ties(RateProblem problem, double[] sums) =>
        from cutoff in problem.Layout.Cutoffs.Index()
        let share = ShareAt(problem, sums, problem.Layout.DecidedAt(cutoff.Index, 0))
        where Math.Abs(share - cutoff.Item) > Spacing
        select new Warning(
            "tied-scores",
            Invariant($"So many rows share a score that the cut-off of {cutoff.Item} decides {100 * share:0.#}% of the training rows ")
            + "positive. Its rules were counted there.");

    private static double ShareAt(RateProblem problem, double[] sums, int first) =>
        sums[first..(first + problem.Layout.Strata)].Sum() / problem.Counts.Weights.Sum();
}
