using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Methods.Auto;

/// <summary>
/// The AUC is the same at every threshold, so it cannot choose one. This takes the break-even point, where there are as many positive
/// decisions as positive rows and precision equals recall, or the nearest threshold that the requirements allow. Unlike the threshold
/// of least error, it still flags rows when positives are rare and hard to tell.
/// </summary>
internal static class BreakEvenThreshold
{
    /// <summary>The histograms are finest at the present threshold, so each round refines the last.</summary>
    public const int Rounds = 3;

    // A shard's histograms take 1.8 kB for each stratum.
    private const int MostStrata = 2048;

    public static bool Suits(RateProblem problem) =>
        problem is { Objective.Quantity.Metric: Metric.Auc, Layout: { Classes: 2, Strata: <= MostStrata } };

    /// <summary>The threshold nearest to break-even whose promised sums are allowed. Null if that is zero.</summary>
    public static double? Find(RateProblem problem, double[] sums, double[] histograms, Predicate<double[]> allows)
    {
        int strata = problem.Layout.Strata;
        double positives = problem.Counts.Weights.Where((_, stratum) => problem.Layout.Labels[stratum] == 1).Sum();
        double nearest = allows(sums) ? Distance(sums) : double.PositiveInfinity;
        double? found = null;
        foreach ((double threshold, double[] shifted) in ThresholdSearch.Sweep(problem.Layout, sums, histograms))
        {
            if (Distance(shifted) < nearest && allows(shifted))
            {
                (found, nearest) = (threshold, Distance(shifted));
            }
        }

        return found;

        double Distance(double[] decided) => Math.Abs(decided.Take(strata).Where((_, s) => problem.Layout.IsLabelled(s)).Sum() - positives);
    }
}
