using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Shards;

/// <summary>Some rows' scores and weights, and their quantiles. A histogram finds each one's bin, so only that bin is sorted.</summary>
internal sealed class WeightedScores : IDisposable
{
    private const int Bins = 4096;

    private readonly float[] _scores;
    private readonly float[] _weights;
    private readonly ushort[] _bins;
    private int _count;

    public WeightedScores(ReadOnlySpan<RowRange> selection)
    {
        int rows = 0;
        foreach (RowRange range in selection)
        {
            rows += range.Count;
        }

        (_scores, _weights) = (ArrayPool<float>.Shared.Rent(rows + Lanes.Count), ArrayPool<float>.Shared.Rent(rows));
        _bins = ArrayPool<ushort>.Shared.Rent(rows);
    }

    public ReadOnlySpan<float> Scores => _scores.AsSpan(0, _count);

    [MethodImpl(Lanes.Hot)]
    public void Add(RowBlock block, float[] scores)
    {
        scores.AsSpan(0, block.Count).CopyTo(_scores.AsSpan(_count));
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            _weights.AsSpan(_count + piece.Start, piece.Count).Fill((float)piece.Scale);
        }

        Span<float> weights = _weights.AsSpan(_count, block.Weights.Length);
        TensorPrimitives.Multiply(weights, block.Weights, weights);
        _count += block.Count;
    }

    /// <summary>For each share, the threshold midway between two scores that leaves the nearest share of the weight above it.</summary>
    [MethodImpl(Lanes.Hot)]
    public float[] Thresholds(double[] shares)
    {
        if (_count == 0)
        {
            return new float[shares.Length];
        }

        (float least, float most) = Range();
        float scale = (Bins - 1) / Math.Max(most - least, 1e-20f);
        Span<double> histogram = stackalloc double[Bins];
        ReadOnlySpan<float> scores = Scores;
        (float[] weights, ushort[] bins, double total) = (_weights, _bins, 0);
        for (int i = 0; i < scores.Length; i++)
        {
            uint bin = Math.Min((uint)float.ConvertToIntegerNative<int>((scores[i] - least) * scale), Bins - 1);
            bins[i] = (ushort)bin;
            histogram[(int)bin] += weights[i];
            total += weights[i];
        }

        float[] thresholds = new float[shares.Length];
        for (int i = 0; i < shares.Length; i++)
        {
            thresholds[i] = Find(histogram, shares[i] * total);
        }

        return thresholds;
    }

    public void Dispose()
    {
        ArrayPool<float>.Shared.Return(_scores);
        ArrayPool<float>.Shared.Return(_weights);
        ArrayPool<ushort>.Shared.Return(_bins);
    }

    // TensorPrimitives would do, but runs unoptimised for longer than a small fit takes.
    [MethodImpl(Lanes.Hot)]
    private (float Least, float Most) Range()
    {
        Vector<float> least = new(_scores[0]), most = least;
        _scores.AsSpan(_count, Lanes.Count).Fill(_scores[0]);
        for (int i = 0; i < _count; i += Lanes.Count)
        {
            (least, most) = (Vector.MinNative(new(_scores, i), least), Vector.MaxNative(new(_scores, i), most));
        }

        (float low, float high) = (least[0], most[0]);
        for (int lane = 1; lane < Lanes.Count; lane++)
        {
            (low, high) = (Math.Min(low, least[lane]), Math.Max(high, most[lane]));
        }

        return (low, high);
    }

    // The threshold may lie at either end of the quantile's bin, so the nearest rows on both sides are sorted with it.
    [MethodImpl(Lanes.Hot)]
    private float Find(ReadOnlySpan<double> histogram, double wanted)
    {
        int bin = Bins - 1;
        for (; bin > 0 && histogram[bin] < wanted; bin--)
        {
            wanted -= histogram[bin];
        }

        int first = Math.Max(histogram[..bin].LastIndexOfAnyExcept(0), 0), last = bin + 1 + histogram[(bin + 1)..].IndexOfAnyExcept(0);
        wanted += last > bin ? histogram[last] : 0;
        List<(float Score, float Weight)> rows = [];
        for (int i = 0; _bins.AsSpan(i.._count).IndexOfAnyInRange((ushort)first, (ushort)last) is >= 0 and int ahead; i++)
        {
            rows.Add((_scores[i += ahead], _weights[i]));
        }

        rows.Sort();
        (double miss, float threshold) = (Math.Abs(wanted), rows[^1].Score);
        for (int i = rows.Count - 1; i >= 0; i--)
        {
            (float low, float high) = (i > 0 ? rows[i - 1].Score : rows[0].Score - 2, rows[i].Score);
            wanted -= rows[i].Weight;
            if (low < high && Math.Abs(wanted) < miss)
            {
                (miss, threshold) = (Math.Abs(wanted), Math.Min(low + ((high - low) / 2), float.BitDecrement(high)));
            }
        }

        return threshold;
    }
}
