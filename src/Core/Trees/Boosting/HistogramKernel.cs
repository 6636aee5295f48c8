using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Adds rows' gradients to their bins, which is most of the work of boosting. Each pass over a block of rows takes only as many inputs
/// as have their sums in the first-level cache. The first pass reads the rows, and copies the bins of the other passes to a buffer.
/// </summary>
internal static unsafe class HistogramKernel
{
    /// <summary>The bins that are copied at once, so also how far past a row's last bin the kernel may read.</summary>
    public const int CopyBytes = 16;

    public const int MostWideInputsOfAPass = 13;

    private const int MostLaterPasses = (Binning.MostInputsOfARun - 1) / MostWideInputsOfAPass;
    private const int BlockRows = 1024;
    private const int PrefetchDistance = 32;

    // One more cache line than a block needs, so that the passes' copies do not compete for one set of the cache.
    private const int BytesOfAPass = (BlockRows * CopyBytes) + 64;

    [SkipLocalsInit]
    public static void Accumulate(BinnedRows binned, ReadOnlySpan<int> rows, int[] gradients, long[] histogram)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(histogram.Length, binned.Binning.HistogramLength);
        byte* copiedBins = stackalloc byte[MostLaterPasses * BytesOfAPass];
        long* copiedGradients = stackalloc long[BlockRows];
        fixed (byte* bins = binned.ByRow)
        fixed (int* rowNumbers = rows, rowGradients = gradients)
        fixed (long* sums = histogram)
        {
            foreach (InputRun run in binned.Binning.Runs)
            {
                var source = new Source(rowNumbers, rows.Length, rowGradients, bins + run.First, binned.Binning.Inputs.Length);
                long* runSums = sums + binned.Binning.Offset(run.First);
                if (run.Stride == Binning.NarrowStride)
                {
                    AddNarrow(source, run.Count, runSums);
                }
                else if (run.Count <= MostWideInputsOfAPass)
                {
                    AddWide(source, run.Count, runSums);
                }
                else
                {
                    AddWideInPasses(source, run.Count, runSums, copiedBins, copiedGradients);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddNarrow(in Source source, int inputs, long* sums) => AddInOnePass(source, inputs, sums, Binning.NarrowStride);

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddWide(in Source source, int inputs, long* sums) => AddInOnePass(source, inputs, sums, Binning.WideStride);

    [MethodImpl(Lanes.Inline)]
    private static void AddInOnePass(in Source source, nint inputs, long* sums, int stride)
    {
        for (nint i = 0; i < source.Count; i++)
        {
            source.Prefetch(i + PrefetchDistance, inputs);
            AddRow(source.BinsOf(i), source.GradientOf(i), inputs, sums, stride);
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddWideInPasses(in Source source, nint inputs, long* sums, byte* copiedBins, long* copiedGradients)
    {
        nint passes = ((inputs - 1) / MostWideInputsOfAPass) + 1, ofAPass = ((inputs - 1) / passes) + 1;
        for (nint first = 0; first < source.Count; first += BlockRows)
        {
            nint count = Math.Min(BlockRows, source.Count - first);
            for (nint i = 0; i < count; i++)
            {
                source.Prefetch(first + i + PrefetchDistance, inputs);
                byte* bins = source.BinsOf(first + i), copy = copiedBins + (i * CopyBytes);
                for (nint input = ofAPass; input < inputs; input += ofAPass, copy += BytesOfAPass)
                {
                    Vector128.Load(bins + input).Store(copy);
                }

                AddRow(bins, copiedGradients[i] = source.GradientOf(first + i), ofAPass, sums, Binning.WideStride);
            }

            byte* copies = copiedBins;
            for (nint input = ofAPass; input < inputs; input += ofAPass, copies += BytesOfAPass)
            {
                AddCopies(copies, copiedGradients, count, Math.Min(ofAPass, inputs - input), sums + (input * Binning.WideStride));
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void AddCopies(byte* bins, long* gradients, nint rows, nint inputs, long* sums)
    {
        for (nint i = 0; i < rows; i++, bins += CopyBytes)
        {
            AddRow(bins, gradients[i], inputs, sums, Binning.WideStride);
        }
    }

    // Inlined with a constant stride, so that each bin takes one load and one add to memory.
    [MethodImpl(Lanes.Inline)]
    private static void AddRow(byte* bins, long gradient, nint inputs, long* sums, int stride)
    {
        for (; inputs >= 8; inputs -= 8, bins += 8, sums += 8 * stride)
        {
            AddFour(bins, gradient, sums, stride);
            AddFour(bins + 4, gradient, sums + (4 * stride), stride);
        }

        if (inputs >= 4)
        {
            AddFour(bins, gradient, sums, stride);
            inputs -= 4;
            bins += 4;
            sums += 4 * stride;
        }

        for (; inputs > 0; inputs--, bins++, sums += stride)
        {
            sums[*bins] += gradient;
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

    /// <summary>A node's rows, and their bins from a run's first input on.</summary>
    private readonly struct Source(int* rows, nint count, int* gradients, byte* bins, nint width)
    {
        public nint Count => count;

        [MethodImpl(Lanes.Inline)]
        public byte* BinsOf(nint i) => bins + (rows[i] * width);

        [MethodImpl(Lanes.Inline)]
        public long GradientOf(nint i) => Quantization.Widen(gradients[rows[i]]);

        // A deep node's rows lie far apart, so later ones are fetched while this one is added.
        [MethodImpl(Lanes.Inline)]
        public void Prefetch(nint i, nint inputs)
        {
            if (i < count)
            {
                byte* later = BinsOf(i);
                Lanes.PrefetchNear(later);
                Lanes.PrefetchNear(later + inputs - 1);
                Lanes.PrefetchNear(gradients + rows[i]);
            }
        }
    }
}
