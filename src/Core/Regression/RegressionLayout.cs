using DistOpt.Core.Requirements;

namespace DistOpt.Core.Regression;

/// <summary>
/// The sums of a regression: for each statistic and stratum, the weighted totals of its first three powers. The second and third give
/// a mean's standard error and skew.
/// </summary>
internal sealed class RegressionLayout
{
    public const int Powers = 3;

    // What a multiplier of 1 moves a rate by, in the classifiers for which the penalties' stiffness is set.
    private const double UsualResponse = 0.3;

    private readonly int _strata;

    /// <param name="link">From scores to predictions.</param>
    /// <param name="strata">How many there are.</param>
    /// <param name="quantities">What is measured, the objective first.</param>
    public RegressionLayout(Link link, int strata, IEnumerable<Quantity> quantities)
    {
        Statistic[] named = [.. quantities.Where(quantity => quantity.Metric.IsOfRegression()).Select(Statistic.Of)];
        bool hasBalance = Array.Exists(named, statistic => statistic.Metric == Metric.Balance);
        (Link, _strata) = (link, strata);
        Statistics = [.. named.Union(hasBalance || named is [] ? [Statistic.Prediction] : [])];
        Loss = new Loss(link, Statistics[0]);
    }

    public Link Link { get; }

    /// <summary>The objective's first.</summary>
    public Statistic[] Statistics { get; }

    public Loss Loss { get; }

    public int Count => Statistics.Length * Powers * _strata;

    /// <summary>The width of the sigmoid that stands in for a count.</summary>
    public double Width => Link.TypicalSlope / 3;

    /// <summary>Where a stratum's total of a statistic lies. Those of its next power lie as many places on as there are strata.</summary>
    public int SumOf(int statistic, int stratum) => (statistic * Powers * _strata) + stratum;

    /// <summary>Which statistic a sum is of, and to which power.</summary>
    public (Statistic Statistic, int Power) TermOf(int sum) => (Statistics[sum / _strata / Powers], 1 + (sum / _strata % Powers));

    /// <summary>The unit in which training takes a measure, so that it answers a multiplier as a classifier's rate does.</summary>
    public double ScaleOf(Statistic statistic) => statistic.Metric switch
    {
        Metric.Rmse => Link.Spread,
        Metric.Coverage or Metric.ShareAbove => 1,
        Metric.Balance => ScaleOf(Statistic.Prediction) / LabelSize,
        Metric.MeanPrediction or Metric.MeanChange => Link.TypicalSlope / Math.Sqrt(UsualResponse * Loss.TypicalCurvature),
        _ => new Loss(Link, statistic).Unit,
    };

    /// <summary>The size of the mean label, which is never zero.</summary>
    public double LabelSize => Math.Max(Math.Abs(Link.Mean), 1e-6 * Link.Spread);
}
