using DistOpt.Core;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>The training labels y and exposures e of a regression, from which its <see cref="Link"/> follows.</summary>
internal sealed class LabelTally
{
    // A normal distribution's distance between its first and last deciles, in standard deviations.
    private const double DecileRange = 2.563;

    /// <summary>The weighted totals of 1, y, e, y², ye and e².</summary>
    public double[] Totals { get; init; } = new double[6];

    public double Least { get; set; } = double.MaxValue;

    public double Most { get; set; } = double.MinValue;

    /// <summary>Of y/e, where a quantile is predicted.</summary>
    public TimeHistogram Rates { get; init; } = new();

    public void Add(RowAmounts row, double weight, bool needsQuantiles)
    {
        (double y, double e) = (row.Label, row.Exposure);
        ReadOnlySpan<double> terms = [1, y, e, y * y, y * e, e * e];
        for (int i = 0; i < terms.Length; i++)
        {
            Totals[i] += weight * terms[i];
        }

        (Least, Most) = (Math.Min(Least, y), Math.Max(Most, y));
        if (needsQuantiles)
        {
            Rates.Add(TimeHistogram.KeyOf(y / e));
        }
    }

    public void Add(LabelTally later)
    {
        Core.Kernels.Vectors.Blend(1, Totals, 1, later.Totals);
        (Least, Most) = (Math.Min(Least, later.Least), Math.Max(Most, later.Most));
        Rates.Add(later.Rates);
    }

    /// <summary>Throws <see cref="InputException"/> if the label does not vary.</summary>
    public Link ToLink(Quantity objective, string column)
    {
        if (!(Most > Least))
        {
            throw new InputException($"Every training row has the same amount in the label column {MessageText.Quote(column)}.");
        }

        double mean = Totals[1] / Totals[0], exposure = Totals[2] / Totals[0], center = mean / exposure;
        double variance = (Totals[3] - (2 * center * Totals[4]) + (center * center * Totals[5])) / Totals[0];
        double spread = Math.Sqrt(Math.Max(variance, 1e-14 * Totals[3] / Totals[0]));
        if (objective.Metric.IsQuantileLoss())
        {
            // These losses are chosen where there are outliers, which must not set the scale.
            double range = exposure * (Rates.Quantile(0.9) - Rates.Quantile(0.1)) / DecileRange;
            (center, spread) = (Rates.Quantile(Statistic.Of(objective).Parameter), range > 0 ? Math.Min(range, spread) : spread);
        }

        bool isLog = objective.Metric.IsDeviance();
        double reach = Math.ScaleB(1, (int)Math.Ceiling(Math.Log2(Math.Max(Most - mean, mean - Least) / spread)));
        return new Link(isLog, center, isLog ? Math.Min(spread / mean / 2, 1) : spread / exposure / 2, mean, spread, reach);
    }
}
