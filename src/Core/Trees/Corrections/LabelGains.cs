using DistOpt.Core.Rates;

namespace DistOpt.Core.Trees.Corrections;

/// <summary>
/// Splits a weighting in two. The part that depends on the label alone is a gain gₖ for deciding class k rightly, and the best rule for
/// it adds ln gₖ to that class's logit (Elkan, 2001). Only the rest needs trees.
/// </summary>
internal static class LabelGains
{
    /// <summary>Removes that part from the weighting, and gives each class's gain, in which the error's is 1.</summary>
    public static double[] Extract(RateProblem problem, double[] weighting)
    {
        (SumLayout layout, double[] weights) = (problem.Layout, problem.Counts.Weights);
        (double[] gains, double[] totals) = (new double[layout.Classes], new double[layout.Classes]);
        int[] labelled = [.. Enumerable.Range(0, layout.Strata).Where(layout.IsLabelled)];
        foreach (int s in labelled)
        {
            gains[layout.Labels[s]] += weights[s] * GainIn(layout, weighting, s);
            totals[layout.Labels[s]] += weights[s];
        }

        gains = [.. gains.Zip(totals, (gain, total) => total > 0 ? gain / total : 0)];
        foreach (int s in labelled)
        {
            int label = layout.Labels[s], sum = layout.Decided(s, label);
            double rest = weighting[sum] + (layout.Classes == 2 && label == 0 ? -gains[label] : gains[label]);
            weighting[sum] = Math.Abs(rest) > 1e-9 * Math.Abs(gains[label]) ? rest : 0;
        }

        return Array.ConvertAll(gains, gain => gain * totals.Sum());
    }

    /// <summary>
    /// Restates the priced mistakes of a weighting at their strata's mean prices. The price estimates account for the rest.
    /// </summary>
    public static void AverageThePrices(RateProblem problem, double[] weighting)
    {
        SumLayout layout = problem.Layout;
        for (int s = 0; layout.HasPrices && s < layout.Strata; s++)
        {
            double price = problem.Counts.Weights[s] > 0 ? problem.Counts.Prices![s] / problem.Counts.Weights[s] : 0;
            weighting[layout.Decided(s, 1)] -= layout.SignOf(s) * price * weighting[layout.PricedMistakes(s)];
            weighting[layout.PricedMistakes(s)] = 0;
        }
    }

    // The mean cost of the wrong decisions, less that of the right one.
    private static double GainIn(SumLayout layout, double[] weighting, int stratum)
    {
        if (layout.Classes == 2)
        {
            return -layout.SignOf(stratum) * weighting[layout.Decided(stratum, 1)];
        }

        double right = weighting[layout.Decided(stratum, layout.Labels[stratum])], all = 0;
        for (int k = 0; k < layout.Classes; k++)
        {
            all += weighting[layout.Decided(stratum, k)];
        }

        return ((all - right) / (layout.Classes - 1)) - right;
    }
}
