using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A target's value for each row of a shard, and its loss and gradients at some scores. Arrays end with a spare vector.</summary>
internal sealed class TargetRows
{
    /// <summary>Losses are summed in whole units of this, so that they add up alike in any order.</summary>
    public const double LossUnit = 1.0 / (1 << 24);

    private const double LeastPriceShare = 1e-3;

    // 2³² divided by the golden ratio: its multiples are spread as evenly as can be.
    private const uint Golden = 0x9E3779B9;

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
        if (!rows.Weights.IsEmpty || target.Kind == TargetKind.Price)
        {
            _weights = new float[_values.Length];
            for (int row = 0; row < _count; row++)
            {
                _weights[row] = rows.Weights.IsEmpty ? 1 : (float)(rows.Weights.Span[row] / units.MeanWeight);
            }
        }

        for (int stratum = 0; stratum < target.Members.Length; stratum++)
        {
            Range range = rows.StratumStarts[stratum]..rows.StratumStarts[stratum + 1];
            if (target.Kind != TargetKind.Price)
            {
                _values.AsSpan(range).Fill(target.Members[stratum] ? 1 : 0);
            }
            else if (!target.Members[stratum])
            {
                _weights.AsSpan(range).Clear();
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

    /// <summary>Writes each row's packed gradient and Hessian. <paramref name="dither"/> starts the sequence that rounds them.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Differentiate(float[] scores, uint dither, int[] packed)
    {
        bool isClass = _target.Kind == TargetKind.Class;
        Vector<float> center = new(_target.Center), deviation = new(_target.Deviation), variance = new(_target.MostHessian);
        Vector<float> gradientUnits = new((float)(1 / _units.GradientUnit)), hessianUnits = new((float)(1 / _units.HessianUnit));
        Vector<uint> phase = (Vector<uint>.Indices * Golden) + new Vector<uint>(dither), turn = new(unchecked((uint)Lanes.Count * Golden));
        for (int i = 0; i < _count; i += Lanes.Count, phase += turn)
        {
            Vector<float> score = new(scores, i), weight = _weights is null ? Vector<float>.One : new(_weights, i);
            Vector<float> predicted = isClass ? Lanes.Sigmoid(score) : Lanes.MulAdd(score, deviation, center);
            Vector<float> gradient = Vector.ClampNative(predicted - new Vector<float>(_values, i), -Vector<float>.One, Vector<float>.One);
            Vector<float> hessian = isClass ? predicted * (Vector<float>.One - predicted) : variance;
            Vector<float> fraction = Vector.ConvertToSingle(Vector.AsVectorInt32(phase >> 24)) * (1f / 256) + new Vector<float>(1f / 512);
            Vector<int> high = Round(gradient * weight * gradientUnits, fraction), low = Round(hessian * weight * hessianUnits, fraction);
            ((high << 16) + low).CopyTo(packed, i);
        }
    }

    /// <summary>
    /// The weighted loss of the rows in the ranges, in <see cref="LossUnit"/>s. A squared loss is over twice the variance.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public long Loss(float[] scores, RowRange[] ranges)
    {
        bool isClass = _target.Kind == TargetKind.Class;
        Vector<float> center = new(_target.Center), deviation = new(_target.Deviation), scale = new(0.5f / _target.MostHessian);
        double total = 0;
        foreach (RowRange range in ranges)
        {
            for (int i = range.Start, end = range.Start + range.Count; i < end; i += Lanes.Count)
            {
                Vector<float> score = new(scores, i), value = new(_values, i), error = Lanes.MulAdd(score, deviation, center) - value;
                Vector<float> loss = isClass ? Lanes.Softplus(score) - (value * score) : error * error * scale;
                Vector<float> inside = Vector.AsVectorSingle(Vector.LessThan(Vector<int>.Indices, new Vector<int>(end - i)));
                total += Vector.Sum(inside & (_weights is null ? loss : loss * new Vector<float>(_weights, i)));
            }
        }

        return (long)(total / LossUnit);
    }

    [MethodImpl(Lanes.Inline)]
    private static Vector<int> Round(Vector<float> value, Vector<float> fraction) =>
        Vector.ConvertToInt32Native(Vector.Floor(value + fraction));
}
