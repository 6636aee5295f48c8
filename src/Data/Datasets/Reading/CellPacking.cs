using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Stores a batch's cells in half the space, without loss. Most are 32-bit floats or have few decimals, so a cell x is kept as the
/// float x·s, for a power of ten s of its column, where dividing by s gives back the same bits. Any other cell is an exception: a NaN
/// marks its place, and it is kept whole in a list.
/// </summary>
internal static class CellPacking
{
    private const int SampledRows = 16;
    private const double LargestScale = 1e7;

    /// <summary>Each column's scale; empty if packing would save little.</summary>
    [MethodImpl(Jit.Hot)]
    public static double[] ChooseScales(ReadOnlySpan<double> cells, int width)
    {
        if (cells.Length < 4 * SampledRows * width)
        {
            return [];
        }

        double[] scales = new double[width];
        int exceptions = 0;
        for (int slot = 0; slot < width; slot++)
        {
            int fewest = int.MaxValue;
            for (double scale = 1; scale <= LargestScale && fewest > 0; scale *= 10)
            {
                int misfits = 0;
                for (int row = 0; row < SampledRows; row++)
                {
                    misfits += Fits(cells[(row * width) + slot], scale) ? 0 : 1;
                }

                (fewest, scales[slot]) = misfits < fewest ? (misfits, scale) : (fewest, scales[slot]);
            }

            exceptions += fewest;
        }

        return 4 * exceptions <= SampledRows * width ? scales : [];
    }

    [MethodImpl(Jit.Hot)]
    public static void Pack(ReadOnlySpan<double> cells, ReadOnlySpan<double> scales, Span<float> codes, PooledList<double> exceptions)
    {
        ReadOnlySpan<double> cycle = Cycle(scales);
        int half = Vector<double>.Count;
        for (int first = 0, at = 0; first < cells.Length; first += 2 * half, at = at + (2 * half) == cycle.Length ? 0 : at + (2 * half))
        {
            if (first + (2 * half) <= cells.Length)
            {
                Vector<double> low = new(cells[first..]), high = new(cells[(first + half)..]);
                Vector<double> lowScales = new(cycle[at..]), highScales = new(cycle[(at + half)..]);
                var packed = Vector.Narrow(low * lowScales, high * highScales);
                if (Vector.WidenLower(packed) / lowScales == low && Vector.WidenUpper(packed) / highScales == high)
                {
                    packed.CopyTo(codes[first..]);
                    continue;
                }
            }

            for (int i = first; i < Math.Min(first + (2 * half), cells.Length); i++)
            {
                double scale = cycle[at + i - first];
                codes[i] = Fits(cells[i], scale) ? (float)(cells[i] * scale) : float.NaN;
                if (float.IsNaN(codes[i]))
                {
                    exceptions.Add(cells[i]);
                }
            }
        }
    }

    [MethodImpl(Jit.Hot)]
    public static void Unpack(ReadOnlySpan<float> codes, ReadOnlySpan<double> scales, ReadOnlySpan<double> exceptions, Span<double> cells)
    {
        ReadOnlySpan<double> cycle = Cycle(scales);
        int half = Vector<double>.Count, taken = 0;
        for (int first = 0, at = 0; first < codes.Length; first += 2 * half, at = at + (2 * half) == cycle.Length ? 0 : at + (2 * half))
        {
            if (first + (2 * half) <= codes.Length && new Vector<float>(codes[first..]) is var packed && Vector.EqualsAll(packed, packed))
            {
                (Vector.WidenLower(packed) / new Vector<double>(cycle[at..])).CopyTo(cells[first..]);
                (Vector.WidenUpper(packed) / new Vector<double>(cycle[(at + half)..])).CopyTo(cells[(first + half)..]);
                continue;
            }

            for (int i = first; i < Math.Min(first + (2 * half), codes.Length); i++)
            {
                cells[i] = float.IsNaN(codes[i]) ? exceptions[taken++] : codes[i] / cycle[at + i - first];
            }
        }
    }

    // A NaN equals nothing, so it is always an exception, and keeps its payload. A zero keeps its sign through both steps.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Fits(double cell, double scale) => (float)(cell * scale) / scale == cell;

    // The scales of as many rows as make a whole number of vectors.
    private static double[] Cycle(ReadOnlySpan<double> scales)
    {
        double[] cycle = new double[scales.Length * Vector<float>.Count];
        for (int start = 0; start < cycle.Length; start += scales.Length)
        {
            scales.CopyTo(cycle.AsSpan(start));
        }

        return cycle;
    }
}
