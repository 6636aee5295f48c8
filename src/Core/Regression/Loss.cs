using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Regression;

/// <summary>
/// A regression's loss as a function of the score, in the units of a negative log-likelihood: at the best constant, its gradient's
/// variance equals its curvature, as the log loss's does.
/// </summary>
internal sealed class Loss
{
    // The width of the kernel that estimates the labels' density at a prediction, in standard deviations.
    private const double KernelWidth = 0.1;

    private readonly Link _link;
    private readonly Statistic _statistic;
    private readonly bool _isQuantile;
    private readonly double _perUnit;

    // For a quantile: the labels' density there, were they normal.
    private readonly double _density;

    public Loss(Link link, Statistic statistic)
    {
        (_link, _statistic, _isQuantile) = (link, statistic, statistic.Metric.IsQuantileLoss());
        double variance = link.Spread * link.Spread, level = _isQuantile ? statistic.Parameter : 0.5;
        _density = Normal.PDF(0, 1, Normal.InvCDF(0, 1, level)) / link.Spread;
        Unit = _isQuantile ? (statistic.Metric == Metric.Mae ? 2 : 1) * level * (1 - level) / _density
            : 2 * variance / (statistic.Metric.IsDeviance() ? statistic.Variance(link.Mean) : 1);
        _perUnit = 1 / Unit;
        Information = _isQuantile ? _density * _density / (level * (1 - level)) : 1 / variance;
    }

    /// <summary>How much of the statistic is one unit of the loss.</summary>
    public double Unit { get; }

    /// <summary>The expected curvature of an average row, in its score.</summary>
    public double TypicalCurvature => Information * _link.TypicalSlope * _link.TypicalSlope;

    /// <summary>A limit that a row's gradient and curvature hardly ever pass.</summary>
    public double MostGradient => _isQuantile ? 4 : Math.Max(4, _link.Reach);

    // The same curvature, in the prediction.
    private double Information { get; }

    [MethodImpl(Lanes.Inline)]
    public double At(double score, in RowAmounts row) => _statistic.At(_link.Predict(score, row.Exposure), row) * _perUnit;

    /// <summary>The curvature of a row whose score is right, in expectation over its label.</summary>
    [MethodImpl(Lanes.Inline)]
    public double ExpectedCurvature(double score, float exposure)
    {
        double p = _link.Predict(score, exposure), slope = _link.SlopeAt(p, exposure);
        return slope * slope * (_link.IsLog ? 2 * _perUnit / _statistic.Variance(p) : Information);
    }

    /// <summary>
    /// A row's part of a Newton step. A deviance's curvature is taken halfway between the prediction and the label, so that the step
    /// 2(y − p)/(y + p) follows ln(y/p) and cannot overshoot. A quantile's is the density there, by Cauchy's kernel, above a floor.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    public (double Gradient, double Curvature) Differentiate(double score, in RowAmounts row)
    {
        double p = _link.Predict(score, row.Exposure), slope = _link.SlopeAt(p, row.Exposure), curvature = Information;
        if (_link.IsLog)
        {
            curvature = (1 + (row.Label / p)) * _perUnit / _statistic.Variance(p);
        }
        else if (_isQuantile)
        {
            double width = KernelWidth * _link.Spread, distance = (p - row.Label) / width;
            curvature *= 0.5 + (1 / (Math.PI * width * _density * (1 + (distance * distance))));
        }

        return (_statistic.SlopeAt(p, row, 1) * slope * _perUnit, curvature * slope * slope);
    }
}
