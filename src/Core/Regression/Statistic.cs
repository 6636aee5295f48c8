using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Regression;

/// <summary>
/// What a regression's measure takes the mean of, as a function of a row's prediction p and label y. For rmse that is (p − y)², and for
/// balance p − y. The deviances are those of Tweedie's family (Jørgensen, 1987), and the pinball loss is Koenker and Bassett's (1978).
/// </summary>
/// <param name="Metric">The measure.</param>
/// <param name="Parameter">A deviance's power, a pinball loss's quantile, or the value that share_above names.</param>
internal readonly record struct Statistic(Metric Metric, double Parameter)
{
    public static Statistic Prediction => new(Metric.MeanPrediction, 0);

    public static Statistic Of(Quantity quantity) => new(quantity.Metric, quantity.Metric switch
    {
        Metric.PoissonDeviance => 1,
        Metric.GammaDeviance => 2,
        Metric.Mae => 0.5,
        _ => quantity.Parameter ?? 0,
    });

    [MethodImpl(Lanes.Inline)]
    public double At(double p, in RowAmounts row)
    {
        double y = row.Label;
        return Metric switch
        {
            Metric.Rmse => (p - y) * (p - y),
            Metric.MeanPrediction => p,
            Metric.Balance => p - y,
            Metric.Mae => Math.Abs(p - y),
            Metric.Pinball => (p - y) * (p > y ? 1 - Parameter : -Parameter),

            // Counts are of the prediction as it is written, in single precision.
            Metric.Coverage => row.Label <= (float)p ? 1 : 0,
            Metric.ShareAbove => (float)p > (float)Parameter ? 1 : 0,
            Metric.MeanChange => Math.Abs(p - row.Earlier),
            _ => Deviance(p, y),
        };
    }

    /// <summary>The slope in the prediction. For a count it is that of a sigmoid of this width, which stands in for the step.</summary>
    [MethodImpl(Lanes.Inline)]
    public double SlopeAt(double p, in RowAmounts row, double width)
    {
        double y = row.Label;
        return Metric switch
        {
            Metric.Rmse => 2 * (p - y),
            Metric.MeanPrediction or Metric.Balance => 1,
            Metric.Mae => p > y ? 1 : p < y ? -1 : 0,
            Metric.Pinball => p > y ? 1 - Parameter : p < y ? -Parameter : 0,
            Metric.Coverage => SigmoidSlope((p - y) / width) / width,
            Metric.ShareAbove => SigmoidSlope((p - Parameter) / width) / width,
            Metric.MeanChange => Math.Clamp(10 * (p - row.Earlier) / width, -1, 1),
            _ => 2 * (p - y) / Variance(p),
        };
    }

    /// <summary>For a deviance: the label's variance, up to a factor, where its mean is p.</summary>
    [MethodImpl(Lanes.Inline)]
    public double Variance(double p) => Parameter == 1 ? p : Parameter == 2 ? p * p : Math.Pow(p, Parameter);

    private static double SigmoidSlope(double x)
    {
        double odds = Math.Exp(-Math.Min(Math.Abs(x), 40));
        return odds / ((1 + odds) * (1 + odds));
    }

    private double Deviance(double p, double y) => 2 * Parameter switch
    {
        1 => (y > 0 ? y * Math.Log(y / p) : 0) - y + p,
        2 => Math.Log(p / y) + (y / p) - 1,
        double k => (y > 0 ? Math.Pow(y, 2 - k) / ((1 - k) * (2 - k)) : 0) + (Math.Pow(p, 1 - k) * ((p / (2 - k)) - (y / (1 - k)))),
    };
}
