using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

internal enum TargetKind : byte
{
    /// <summary>A class, under the log loss. The estimate is its logit.</summary>
    Class,

    /// <summary>Membership of a group, under the squared loss. The estimate is its probability, standardised.</summary>
    Membership,

    /// <summary>The logarithm of a mistake's price over the mean price, under the squared loss.</summary>
    Price,
}

/// <summary>What one ensemble estimates.</summary>
/// <param name="Name">For the report, such as "sex = Female".</param>
/// <param name="Kind">Its loss.</param>
/// <param name="Members">For each stratum, whether its rows are in the class or group, or have the price.</param>
/// <param name="Mean">The members' share of the weight, or their mean price.</param>
internal sealed record Target(string Name, TargetKind Kind, bool[] Members, double Mean)
{
    /// <summary>Log prices are multiplied by this, so that nearly all their gradients are under 1.</summary>
    public const float PriceScale = 0.25f;

    private const double LeastShare = 1e-6;

    public bool IsLabel { get; init; }

    /// <summary>Whether it is a whole group or slice, whatever the label.</summary>
    public bool IsGroup { get; init; }

    /// <summary>The estimate before the first tree.</summary>
    public float Bias => Kind == TargetKind.Class ? Ensemble.Round(Math.Log(Share / (1 - Share))) : 0;

    /// <summary>Under the squared loss, an estimate s predicts Center + Deviation·s.</summary>
    public float Center => Kind == TargetKind.Membership ? (float)Share : 0;

    public float Deviation => Kind == TargetKind.Membership ? (float)Math.Sqrt(Share * (1 - Share)) : PriceScale;

    /// <summary>
    /// The squared loss takes the target's variance as its Hessian, as the log loss does at the start. So the L2 weight and the least
    /// gain mean the same under both.
    /// </summary>
    public float MostHessian => Kind == TargetKind.Class ? 0.25f : Deviation * Deviation;

    /// <summary>The change in the estimate for a Newton step of 1.</summary>
    public float StepScale => Kind == TargetKind.Class ? 1 : Deviation;

    private double Share => Math.Clamp(Mean, LeastShare, 1 - LeastShare);

    public static Target Read(WireReader reader) => new("", reader.Value<TargetKind>(), reader.Vector<bool>(), reader.Value<double>());

    public void Write(WireWriter writer)
    {
        writer.Value(Kind);
        writer.Vector(Members);
        writer.Value(Mean);
    }
}
