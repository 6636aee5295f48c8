using System.Buffers;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Shards;

/// <summary>Some rows' scores and weights, and their quantiles. A histogram finds each one's bin, so only that bin is sorted.</summary>
internal sealed class WeightedScores : IDisposable
{
    private const int Bins = 1024;

    private readonly float[] _scores;
    private readonly float[] _weights;
    private int _count;

    public WeightedScores(ReadOnlySpan<RowRange> selection)
    {
        int rows = 0;
        foreach (RowRange range in selection)
        {
            rows += range.Count;
        }

        (_scores, _weights) = (ArrayPool<float>.Shared.Rent(rows), ArrayPool<float>.Shared.Rent(rows));
    }

    public ReadOnlySpan<float> Scores => _scores.AsSpan(0, _count);

    [MethodImpl(Lanes.Hot)]
    public void Add(RowBlock block, float[] scores)
    {
        scores.AsSpan(0, block.Count).CopyTo(_scores.AsSpan(_count));
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                _weights[_count++] = (float)block.WeightOf(piece, i);
            }
        }
    }

    /// <summary>For each share, the threshold midway between two scores that leaves the nearest share of the weight above it.</summary>
    [MethodImpl(Lanes.Hot)]
    public float[] Thresholds(double[] shares)
    {
        (float least, float most) = _count > 0 ? (TensorPrimitives.Min(Scores), TensorPrimitives.Max(Scores)) : (0, 0);
        float scale = (Bins - 1) / Math.Max(most - least, 1e-20f);
        Span<double> histogram = stackalloc double[Bins];
        for (int i = 0; i < _count; i++)
        {
            histogram[Math.Clamp((int)((_scores[i] - least) * scale), 0, Bins - 1)] += _weights[i];
        }

        (float[] thresholds, double total) = (new float[shares.Length], TensorPrimitives.Sum<double>(histogram));
        for (int k = 0; k < shares.Length && _count > 0; k++)
        {
            (int bin, double wanted) = (Bins - 1, shares[k] * total);
            for (; bin > 0 && histogram[bin] < wanted; bin--)
            {
                wanted -= histogram[bin];
            }

            thresholds[k] = Within(bin, wanted, least, scale);
        }

        return thresholds;
    }

    public void Dispose()
    {
        ArrayPool<float>.Shared.Return(_scores);
        ArrayPool<float>.Shared.Return(_weights);
    }

    // The neighbouring scores outside the bin stand at both ends of its own, with no weight.
    [MethodImpl(Lanes.Hot)]
    private float Within(int bin, double wanted, float least, float scale)
    {
        (float below, float above, List<(float Score, float Weight)> rows) = (float.MinValue, float.MaxValue, []);
        for (int i = 0; i < _count; i++)
        {
            (float score, int own) = (_scores[i], Math.Clamp((int)((_scores[i] - least) * scale), 0, Bins - 1));
            below = float.MaxNative(below, own < bin ? score : float.MinValue);
            above = float.MinNative(above, own > bin ? score : float.MaxValue);
            if (own == bin)
            {
                rows.Add((score, _weights[i]));
            }
        }

        rows.Sort();
        rows = [(below, 0), .. rows, (above, 0)];
        (double miss, float threshold) = (double.PositiveInfinity, 0);
        for (int i = rows.Count - 1; i > 0; i--)
        {
            (float low, float high) = (rows[i - 1].Score, rows[i].Score);
            wanted -= rows[i].Weight;
            if (low < high && Math.Abs(wanted) < miss)
            {
                float middle = low == float.MinValue ? high - 1 : high == float.MaxValue ? low + 1 : low + ((high - low) / 2);
                (miss, threshold) = (Math.Abs(wanted), middle < high ? middle : float.BitDecrement(high));
            }
        }

        return threshold;
    }
}
