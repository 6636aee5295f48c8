using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>From a block's scores to the sums of a <see cref="SumLayout"/>, and to the slopes of their surrogates.</summary>
internal abstract class Head
{
    /// <summary>Null unless the layout has cut-offs. Their thresholds must be placed before any rows are measured.</summary>
    public virtual CutoffHead? Cutoffs => null;

    public static Head For(SumLayout layout)
    {
        Head head = layout switch
        {
            { Regression: { } regression } => new RegressionHead(layout, regression),
            { Classes: > 2 } => new SoftmaxHead(layout),
            { HasPrices: true } => new PricedHead(layout),
            _ => new SigmoidHead(layout),
        };
        head = layout.Cutoffs is [] ? head : new CutoffHead(layout, head);
        return layout.Profiles == 1 ? head : new MembershipHead(layout, head);
    }

    /// <summary>
    /// Adds the block's rows to <paramref name="sums"/>. The scores fill a whole block; those past its count are ignored.
    /// </summary>
    public abstract void Accumulate(RowBlock block, float[] scores, double[] sums);

    /// <summary>Writes the derivative, in each score, of the weighted surrogates.</summary>
    public abstract void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes);
}
