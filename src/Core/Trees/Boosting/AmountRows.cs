using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Regression;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A regression's label on a shard's rows, under its <see cref="Regression.Loss"/>.</summary>
internal sealed class AmountRows(ShardRows rows, Target target, Quantization units, Loss loss) : ITargetRows
{
    private const int Batch = 256;

    private readonly float[]? _weights = TargetRows.WeightsOf(rows, target, units);

    [MethodImpl(Lanes.Hot)]
    public void Differentiate(float[] scores, uint dither, int[] packed)
    {
        ReadOnlySpan<RowAmounts> amounts = rows.Amounts.Span;
        Span<float> gradients = stackalloc float[Batch], hessians = stackalloc float[Batch];
        (Quantization rounding, var fractions, var most) = (units, new Dither(dither), new Vector<float>(target.MostGradient));
        for (int first = 0; first < amounts.Length; first += Batch)
        {
            int count = Math.Min(Batch, amounts.Length - first);
            for (int i = 0; i < count; i++)
            {
                (double gradient, double curvature) = loss.Differentiate(scores[first + i], amounts[first + i]);
                (gradients[i], hessians[i]) = ((float)gradient, (float)curvature);
            }

            for (int i = 0; i < count; i += Lanes.Count)
            {
                Vector<float> weight = _weights is null ? Vector<float>.One : new(_weights, first + i);
                Vector<float> gradient = Vector.ClampNative(new Vector<float>(gradients[i..]), -most, most);
                Vector<float> hessian = Vector.MinNative(new Vector<float>(hessians[i..]), most);
                rounding.Pack(gradient * weight, hessian * weight, fractions.Next()).CopyTo(packed, first + i);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    public long Loss(float[] scores, RowRange[] ranges)
    {
        ReadOnlySpan<RowAmounts> amounts = rows.Amounts.Span;
        double total = 0;
        foreach (RowRange range in ranges)
        {
            for (int row = range.Start; target.IsKnown[range.Stratum] && row < range.Start + range.Count; row++)
            {
                total += (_weights?[row] ?? 1) * loss.At(scores[row], amounts[row]);
            }
        }

        return (long)(total / TargetRows.LossUnit);
    }
}
