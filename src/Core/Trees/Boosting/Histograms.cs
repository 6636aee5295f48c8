using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A histogram has, for each bin of each input, the sum of its rows' packed gradients: see <see cref="Quantization"/>.</summary>
internal static unsafe class Histograms
{
    private const int PrefetchDistance = 24;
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

    public static void Add(long[] total, long[] part) => AddSigned(total, part, flip: 0);

    public static void Subtract(long[] total, long[] part) => AddSigned(total, part, flip: -1);

    /// <summary>Adds the rows' gradients to their bins.</summary>
    public static void Accumulate(BinnedRows binned, ReadOnlySpan<int> rows, int[] gradients, long[] histogram)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(histogram.Length, binned.Binning.HistogramLength);
        int width = binned.Binning.Inputs.Length;
        fixed (byte* bins = binned.ByRow)
        fixed (int* rowNumbers = rows, rowGradients = gradients)
        fixed (long* sums = histogram)
        {
            foreach (InputRun run in binned.Binning.Runs)
            {
                var source = new Source(rowNumbers, rows.Length, rowGradients, bins + run.First, width);
                long* runSums = sums + binned.Binning.Offset(run.First);
                if (run.Stride == Binning.WideStride)
                {
                    AddWide(source, run.Count, runSums);
                }
                else
                {
                    AddNarrow(source, run.Count, runSums);
                }
            }
        }
    }

    // (x ^ flip) − flip is x or −x. TensorPrimitives would do, but runs unoptimised for longer than a small fit takes.
    [MethodImpl(Lanes.Hot)]
    private static void AddSigned(Span<long> total, ReadOnlySpan<long> part, long flip)
    {
        part = part[..total.Length];
        Vector<long> flips = new(flip);
        int i = 0;
        for (; i <= total.Length - Vector<long>.Count; i += Vector<long>.Count)
        {
            (Vector.LoadUnsafe(in total[i]) + (Vector.LoadUnsafe(in part[i]) ^ flips) - flips).StoreUnsafe(ref total[i]);
        }

        for (; i < total.Length; i++)
        {
            total[i] += (part[i] ^ flip) - flip;
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddWide(in Source source, int inputs, long* sums) => AddRun(source, inputs, sums, Binning.WideStride);

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddNarrow(in Source source, int inputs, long* sums) => AddRun(source, inputs, sums, Binning.NarrowStride);

    // Inlined with a constant stride, so that each bin takes one load and one add to memory. A deep node's rows lie far apart, so
    // later ones are fetched while this one is added.
    [MethodImpl(Lanes.Inline)]
    private static void AddRun(in Source source, nint inputs, long* firstSums, int stride)
    {
        int* gradients = source.Gradients, last = source.Rows + source.Count - 1;
        byte* firstBins = source.Bins;
        nint width = source.Width;
        for (int* row = source.Rows; row <= last; row++)
        {
            if (row + PrefetchDistance <= last)
            {
                nint later = row[PrefetchDistance];
                Lanes.PrefetchNear(firstBins + (later * width));
                Lanes.PrefetchNear(firstBins + (later * width) + inputs - 1);
                Lanes.PrefetchNear(gradients + later);
            }

            long gradient = Quantization.Widen(gradients[*row]);
            byte* bins = firstBins + (*row * width);
            long* sums = firstSums;
            nint left = inputs;
            for (; left >= 8; left -= 8, bins += 8, sums += 8 * stride)
            {
                AddFour(bins, gradient, sums, stride);
                AddFour(bins + 4, gradient, sums + (4 * stride), stride);
            }

            if (left >= 4)
            {
                AddFour(bins, gradient, sums, stride);
                left -= 4;
                bins += 4;
                sums += 4 * stride;
            }

            for (; left > 0; left--, bins++, sums += stride)
            {
                sums[*bins] += gradient;
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddFour(byte* bins, long gradient, long* sums, int stride)
    {
        sums[bins[0]] += gradient;
        (sums + stride)[bins[1]] += gradient;
        (sums + (2 * stride))[bins[2]] += gradient;
        (sums + (3 * stride))[bins[3]] += gradient;
    }

    private readonly struct Source(int* rows, int count, int* gradients, byte* bins, int width)
    {
        public readonly int* Rows = rows;
        public readonly int Count = count;
        public readonly int* Gradients = gradients;
        public readonly byte* Bins = bins;
        public readonly int Width = width;
    }
}
