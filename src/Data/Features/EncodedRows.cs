using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Rows;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>The memory behind one batch's <see cref="FeatureRows"/>.</summary>
internal sealed class EncodedRows(FeatureLayout layout) : IDisposable
{
    private const int MaxHashedCells = 128;
    private const int SparseCells = 16;

    public int Count { get; private set; }

    public PooledList<float> Dense { get; } = new();

    public PooledList<int> Codes { get; } = new();

    public PooledList<int> SparseStarts { get; } = new();

    public PooledList<int> SparseIndices { get; } = new();

    public PooledList<float> SparseValues { get; } = new();

    /// <summary>Makes room for new rows in place of the old.</summary>
    public void Reset(int count)
    {
        Count = count;
        Dense.Count = Codes.Count = SparseStarts.Count = SparseIndices.Count = SparseValues.Count = 0;
        Dense.Extend(count * layout.Dense);
        Codes.Extend(count * layout.Coded);
    }

    /// <summary>The same for rows whose features are the same.</summary>
    [MethodImpl(Jit.Hot)]
    public ulong Hash(int row)
    {
        ulong hash = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(Dense.Span.Slice(row * layout.Dense, layout.Dense)));
        hash = layout.Coded == 0 ? hash : Then(hash, Codes.Span.Slice(row * layout.Coded, layout.Coded));
        return SparseStarts.Count == 0 ? hash : Then(Then(hash, SparseIndices.Span[Entries(row)]), SparseValues.Span[Entries(row)]);

        // A seed would make the hash of a long row derive a new secret each time.
        static ulong Then<T>(ulong hash, Span<T> values)
            where T : unmanaged => (hash * 0x9E3779B97F4A7C15) + XxHash3.HashToUInt64(MemoryMarshal.AsBytes(values));
    }

    /// <summary>A short hash of each of a row's values, or of evenly spaced ones. Sparse entries are gathered into a few.</summary>
    [MethodImpl(Jit.Hot)]
    public ushort[] HashCells(int row)
    {
        int width = layout.Dense + layout.Coded, count = Math.Min(width, MaxHashedCells);
        ushort[] cells = new ushort[count + (SparseStarts.Count == 0 ? 0 : SparseCells)];
        for (int i = 0; i < count; i++)
        {
            int column = (int)((long)i * width / count), coded = column - layout.Dense;
            cells[i] = coded < 0 ? Short(0, Dense[(row * layout.Dense) + column]) : Short(Codes[(row * layout.Coded) + coded], 0);
        }

        for (int entry = SparseStarts.Count == 0 ? 0 : SparseStarts[row]; SparseStarts.Count > 0 && entry < SparseStarts[row + 1]; entry++)
        {
            cells[count + (SparseIndices[entry] % SparseCells)] += Short(SparseIndices[entry], SparseValues[entry]);
        }

        return cells;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static ushort Short(int index, float value) =>
            (ushort)(((((ulong)index << 32) | BitConverter.SingleToUInt32Bits(value)) * 0x9E3779B97F4A7C15) >> 48);
    }

    public FeatureRows ToFeatureRows() =>
        new(layout, Count, Dense.Memory, Codes.Memory, SparseStarts.Memory, SparseIndices.Memory, SparseValues.Memory);

    public void Dispose()
    {
        Dense.Dispose();
        Codes.Dispose();
        SparseStarts.Dispose();
        SparseIndices.Dispose();
        SparseValues.Dispose();
    }

    private Range Entries(int row) => SparseStarts[row]..SparseStarts[row + 1];
}
