namespace DistOpt.Core.Trees.Boosting;

internal enum TargetKind : byte
{
    /// <summary>A class, under the log loss. The estimate is its logit.</summary>
    Class,

    /// <summary>The logarithm of a mistake's price over the mean price, under the squared loss.</summary>
    Price,

    /// <summary>A regression's label, under its own loss. The estimate is the score.</summary>
    Amount,
}

/// <summary>What one ensemble estimates.</summary>
/// <param name="Name">For the report.</param>
/// <param name="Kind">Its loss.</param>
/// <param name="IsKnown">For each stratum, whether its rows have the target at all.</param>
/// <param name="Indicator">For each stratum, whether its rows are in the class.</param>
/// <param name="Mean">The class's share of the weight, or the mean price. For an amount, the limit on a row's gradient.</param>
internal sealed record Target(string Name, TargetKind Kind, bool[] IsKnown, bool[] Indicator, double Mean)
{
    /// <summary>Log prices are multiplied by this, so that nearly all their gradients are under 1.</summary>
    public const float PriceScale = 0.25f;

    private const double LeastShare = 1e-6;

    /// <summary>The estimate before the first tree.</summary>
    public float Bias => Kind == TargetKind.Class ? Ensemble.Round(Math.Log(Share / (1 - Share))) : 0;

    public float MostGradient => Kind == TargetKind.Amount ? (float)Mean : 1;

    /// <summary>As a share of <see cref="MostGradient"/>.</summary>
    public float MostHessian => Kind switch { TargetKind.Class => 0.25f, TargetKind.Price => PriceScale * PriceScale, _ => 1 };

    /// <summary>The change in the estimate for a Newton step of 1.</summary>
    public float StepScale => Kind == TargetKind.Price ? PriceScale : 1;

    private double Share => Math.Clamp(Mean, LeastShare, 1 - LeastShare);
}
