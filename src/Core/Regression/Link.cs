using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Regression;

/// <summary>
/// From a model's score s to its prediction: <code>exposure·(Center + Unit·s),  or with the log link  exposure·Center·e^(Unit·s).</code>
/// A score of zero is the best constant, and a unit of it is half a standard deviation of the label. A loss then has about the curvature
/// of the log loss, so every learner keeps its settings, and the label's own unit has no effect.
/// </summary>
/// <param name="IsLog">Whether predictions are positive, and their parts multiply.</param>
/// <param name="Center">The best constant prediction for a unit of exposure.</param>
/// <param name="Unit">What a score of 1 adds to that, or to its logarithm.</param>
/// <param name="Mean">The label's mean.</param>
/// <param name="Spread">Its standard deviation around the constant prediction.</param>
/// <param name="Reach">A power of two, such that no training label lies more spreads than that from the mean.</param>
internal sealed record Link(bool IsLog, double Center, double Unit, double Mean, double Spread, double Reach)
{
    /// <summary>The exponent is held within ± this, so that any row gives a finite, positive prediction.</summary>
    public const double MostExponent = 30;

    /// <summary>The slope of an average row's prediction in its score.</summary>
    public double TypicalSlope => IsLog ? Unit * Mean : Spread / 2;

    [MethodImpl(Lanes.Inline)]
    public double Predict(double score, double exposure) =>
        exposure * (IsLog ? Center * Math.Exp(Math.Clamp(Unit * score, -MostExponent, MostExponent)) : Center + (Unit * score));

    /// <summary>The slope of a prediction in its score.</summary>
    [MethodImpl(Lanes.Inline)]
    public double SlopeAt(double prediction, double exposure) => Unit * (IsLog ? prediction : exposure);
}
