using DistOpt.Core.Rates;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Methods.Auto;

/// <summary>Finds the best shift of a two-class model's intercept from the histograms of a full pass.</summary>
internal static class ThresholdSearch
{
    // Beyond this the histograms would outweigh the pass that gathers them.
    private const int MostStrata = 128;

    public static bool Suits(RateProblem problem) => problem.Layout is { Classes: 2, Strata: <= MostStrata };

    /// <summary>
    /// The threshold that promises to beat <paramref name="best"/> by most, or null. Losses are taken as unchanged, and
    /// a shifted score rounds differently, so the promise must be checked by a count.
    /// </summary>
    /// <param name="problem">The job.</param>
    /// <param name="sums">The full pass's sums.</param>
    /// <param name="histograms">Its survey of scores.</param>
    /// <param name="best">The point to beat.</param>
    /// <param name="merit">Ranks some sums, given the merit that they must beat.</param>
    public static double? Find(
        RateProblem problem, double[] sums, double[] histograms, Incumbent best, Func<double[], double, double> merit)
    {
        (double Violation, double Objective) record = (best.Violation, best.Objective);
        double? found = null;
        foreach ((double threshold, double[] shifted) in Sweep(problem.Layout, sums, histograms))
        {
            double violation = problem.ViolationAt(shifted);
            if (violation <= record.Violation
                && merit(shifted, violation < record.Violation ? double.MaxValue : record.Objective) is var objective
                && (violation < record.Violation || objective < record.Objective))
            {
                (record, found) = ((violation, objective), threshold);
            }
        }

        return found;
    }

    /// <summary>Each threshold at which a decision changes, the highest first, with the sums there. The array is reused.</summary>
    public static IEnumerable<(double Threshold, double[] Sums)> Sweep(SumLayout layout, double[] sums, double[] histograms)
    {
        double[] shifted = [.. sums];
        Array.Clear(shifted, 0, layout.Strata);
        for (int bin = ScoreHistogram.Bins - 1; bin > 0; bin--)
        {
            bool changed = false;
            for (int stratum = 0; stratum < layout.Strata; stratum++)
            {
                double weight = histograms[(stratum * ScoreHistogram.Bins) + bin];
                shifted[stratum] += weight;
                changed |= weight > 0;
            }

            if (changed)
            {
                yield return (ScoreHistogram.LowerEdge(bin), shifted);
            }
        }
    }
}
