using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A target's value for each row of a shard, and its loss and gradients at some scores. Arrays end with a spare vector.</summary>
internal sealed class TargetRows : ITargetRows
{
    /// <summary>Losses are summed in whole units of this, so that they add up alike in any order.</summary>
    public const double LossUnit = 1.0 / (1 << 24);

    private const double LeastPriceShare = 1e-3;

    private readonly Target _target;
    private readonly Quantization _units;
    private readonly int _count;
    private readonly float[] _values;

    // Relative to the mean weight; null if all are 1.
    private readonly float[]? _weights;

    public TargetRows(ShardRows rows, Target target, Quantization units)
    {
        (_target, _units, _count) = (target, units, rows.Features.Count);
        _values = new float[_count + Lanes.Count];
        _weights = WeightsOf(rows, target, units);
        foreach (int stratum in Enumerable.Range(0, target.IsKnown.Length).Where(stratum => target.IsKnown[stratum]))
        {
            Range range = rows.StratumStarts[stratum]..rows.StratumStarts[stratum + 1];
            if (target.Kind == TargetKind.Class)
            {
                _values.AsSpan(range).Fill(target.Indicator[stratum] ? 1 : 0);
            }
            else
            {
                for (int row = range.Start.Value; row < range.End.Value; row++)
                {
                    _values[row] = Target.PriceScale * (float)Math.Log(Math.Max(rows.Prices.Span[row] / target.Mean, LeastPriceShare));
                }
            }
        }
    }

    /// <summary>Each row's weight over the mean, or 0 if it lacks the target; null if all are 1.</summary>
    public static float[]? WeightsOf(ShardRows rows, Target target, Quantization units)
    {
        if (rows.Weights.IsEmpty && !target.IsKnown.Contains(false))
        {
            return null;
        }

        float[] weights = new float[rows.Features.Count + Lanes.Count];
        for (int stratum = 0; stratum < target.IsKnown.Length; stratum++)
        {
            for (int row = rows.StratumStarts[stratum]; target.IsKnown[stratum] && row < rows.StratumStarts[stratum + 1]; row++)
            {
                weights[row] = rows.Weights.IsEmpty ? 1 : (float)(rows.Weights.Span[row] / units.MeanWeight);
            }
        }

        return weights;
    }

    [MethodImpl(Lanes.Hot)]
    public void Differentiate(float[] scores, uint dither, int[] packed)
    {
        bool isClass = _target.Kind == TargetKind.Class;
        (Quantization units, var fractions, var variance) = (_units, new Dither(dither), new Vector<float>(_target.MostHessian));
        for (int i = 0; i < _count; i += Lanes.Count)
        {
            Vector<float> score = new(scores, i), weight = _weights is null ? Vector<float>.One : new(_weights, i);
            Vector<float> predicted = isClass ? Lanes.Sigmoid(score) : score * Target.PriceScale;
            Vector<float> gradient = Vector.ClampNative(predicted - new Vector<float>(_values, i), -Vector<float>.One, Vector<float>.One);
            Vector<float> hessian = isClass ? predicted * (Vector<float>.One - predicted) : variance;
            units.Pack(gradient * weight, hessian * weight, fractions.Next()).CopyTo(packed, i);
        }
    }

    /// <summary>
    /// The weighted loss of the rows in the ranges, in <see cref="LossUnit"/>s. A squared loss is over twice the variance.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public long Loss(float[] scores, RowRange[] ranges)
    {
        bool isClass = _target.Kind == TargetKind.Class;
        Vector<float> scale = new(0.5f / _target.MostHessian);
        double total = 0;
        foreach (RowRange range in ranges)
        {
            for (int i = range.Start, end = range.Start + range.Count; i < end; i += Lanes.Count)
            {
                Vector<float> score = new(scores, i), value = new(_values, i), error = (score * Target.PriceScale) - value;
                Vector<float> loss = isClass ? Lanes.Softplus(score) - (value * score) : error * error * scale;
                Vector<float> inside = Vector.AsVectorSingle(Vector.LessThan(Vector<int>.Indices, new Vector<int>(end - i)));
                total += Vector.Sum(inside & (_weights is null ? loss : loss * new Vector<float>(_weights, i)));
            }
        }

        return (long)(total / LossUnit);
    }
}
