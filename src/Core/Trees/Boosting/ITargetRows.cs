using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A target on a shard's rows: its loss and its gradients at some scores.</summary>
internal interface ITargetRows
{
    /// <summary>Writes each row's packed gradient and Hessian. <paramref name="dither"/> starts the sequence that rounds them.</summary>
    void Differentiate(float[] scores, uint dither, int[] packed);

    /// <summary>The weighted loss of the rows in the ranges, in <see cref="TargetRows.LossUnit"/>s.</summary>
    long Loss(float[] scores, RowRange[] ranges);
}
