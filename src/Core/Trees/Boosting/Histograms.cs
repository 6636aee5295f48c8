using System.Collections.Concurrent;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A histogram has, for each bin of each input, the sum of its rows' packed gradients: see <see cref="Quantization"/>.</summary>
internal static unsafe class Histograms
{
    // These rows' bins stay in the second-level cache while each group of inputs, whose bins fit the first, goes over them.
    private const int RowsPerChunk = 1024;
    private const int PrefetchDistance = 16;
    private const int MostIdle = 256;

    // A wide table's histograms are large objects, which would otherwise cause a full collection every few trees.
    private static readonly ConcurrentQueue<long[]> Idle = [];

    public static long[] Rent(int length)
    {
        while (Idle.TryDequeue(out long[]? histogram))
        {
            if (histogram.Length == length)
            {
                Array.Clear(histogram);
                return histogram;
            }
        }

        return new long[length];
    }

    /// <summary>Takes back a histogram that nothing refers to any more.</summary>
    public static void Return(long[] histogram)
    {
        if (Idle.Count < MostIdle)
        {
            Idle.Enqueue(histogram);
        }
    }

    public static void ReleaseIdle() => Idle.Clear();

    public static void Add(long[] total, long[] part) => TensorPrimitives.Add<long>(total, part, total);

    public static void Subtract(long[] total, long[] part) => TensorPrimitives.Subtract<long>(total, part, total);

    /// <summary>Adds the rows' gradients to their bins.</summary>
    [MethodImpl(Lanes.Hot)]
    [SkipLocalsInit]
    public static void Accumulate(BinnedRows binned, ReadOnlySpan<int> rows, long[] gradients, long[] histogram)
    {
        Binning binning = binned.Binning;
        int width = binning.Inputs.Length;
        ArgumentOutOfRangeException.ThrowIfNotEqual(histogram.Length, binning.HistogramLength);
        Row* chunk = stackalloc Row[RowsPerChunk + PrefetchDistance];
        fixed (byte* bins = binned.ByRow)
        fixed (long* sums = histogram)
        {
            for (; !rows.IsEmpty; rows = rows[Math.Min(rows.Length, RowsPerChunk)..])
            {
                int count = Math.Min(rows.Length, RowsPerChunk);
                for (int i = 0; i < count; i++)
                {
                    chunk[i] = new Row(bins + ((nint)rows[i] * width), gradients[rows[i]]);
                    Lanes.Prefetch(chunk[i].Bins);
                    Lanes.Prefetch(chunk[i].Bins + width - 1);
                }

                for (int first = 0; first < width; first += Binning.Group)
                {
                    long* group = sums + binning.Offset(first);
                    int stride = binning.Offset(first + 1) - binning.Offset(first), inputs = Math.Min(width - first, Binning.Group);
                    AddGroup(chunk, chunk + count, first, inputs, group, stride);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private static void AddGroup(Row* row, Row* end, nint first, int inputs, long* sums, int stride)
    {
        switch (stride)
        {
            case Binning.WideStride:
                AddInputs(row, end, first, inputs, sums, Binning.WideStride);
                break;
            case Binning.MediumStride:
                AddInputs(row, end, first, inputs, sums, Binning.MediumStride);
                break;
            default:
                AddInputs(row, end, first, inputs, sums, Binning.NarrowStride);
                break;
        }
    }

    // Inlined with a constant stride, so that each bin takes one load and one add to memory.
    [MethodImpl(Lanes.Inline)]
    private static void AddInputs(Row* row, Row* end, nint first, int inputs, long* sums, int stride)
    {
        for (; inputs == Binning.Group && row < end; row++)
        {
            byte* bins = row->Bins + first;
            long gradient = row->Gradient;
            sums[bins[0]] += gradient;
            (sums + stride)[bins[1]] += gradient;
            (sums + (2 * stride))[bins[2]] += gradient;
            (sums + (3 * stride))[bins[3]] += gradient;
            (sums + (4 * stride))[bins[4]] += gradient;
            (sums + (5 * stride))[bins[5]] += gradient;
            (sums + (6 * stride))[bins[6]] += gradient;
            (sums + (7 * stride))[bins[7]] += gradient;
        }

        for (; row < end; row++)
        {
            byte* bins = row->Bins + first;
            long gradient = row->Gradient;
            long* input = sums;
            for (nint i = 0; i < inputs; i++, input += stride)
            {
                input[bins[i]] += gradient;
            }
        }
    }

    private readonly struct Row(byte* bins, long gradient)
    {
        public readonly byte* Bins = bins;
        public readonly long Gradient = gradient;
    }
}
