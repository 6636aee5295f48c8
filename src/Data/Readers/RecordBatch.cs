using System.Runtime.CompilerServices;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers;

/// <summary>
/// A run of rows as every reader gives them: one double per selected cell. A number is itself, a missing cell is NaN, and
/// anything else is a NaN whose payload points into <see cref="Words"/>. So a file is parsed before its types are known.
/// </summary>
internal sealed class RecordBatch(int width) : IDisposable
{
    private const long WordTag = 0x7FFC_0000_0000_0000;
    private const int UsualCells = 1 << 16;

    public int Width => width;

    public int Rows => Lines.Count;

    /// <summary>
    /// That of the one of <see cref="Table.Cut"/>'s ranges which holds these rows, or 0 if the file cannot be cut. By it, a reading of
    /// the whole file sums its rows in the same groups as a cluster that reads it in splits. Of no use in the reading of a range.
    /// </summary>
    public long Offset { get; set; }

    /// <summary>Row after row.</summary>
    public PooledList<double> Cells { get; } = new();

    /// <summary>Where each row starts in its file, from 1.</summary>
    public PooledList<long> Lines { get; } = new();

    /// <summary>Each slot's distinct cells that are not numbers.</summary>
    public List<Word> Words { get; } = [];

    /// <summary>By slot, whether some cell may be other than a finite number.</summary>
    public bool[] Irregular { get; } = new bool[width];

    /// <summary>By slot, how many cells were whole numbers with leading zeros, as codes often are.</summary>
    public int[] Padded { get; } = new int[width];

    /// <summary>Where each row's sparse entries end; empty unless they were asked for.</summary>
    public PooledList<int> SparseEnds { get; } = new();

    public PooledList<int> SparseIndices { get; } = new();

    public PooledList<double> SparseValues { get; } = new();

    /// <summary>Each row's decoded image, if the rows name images.</summary>
    public PooledList<byte> Pixels { get; } = new();

    /// <summary>How many rows of this width make a batch that fits a core's cache.</summary>
    public static int UsualRows(int width) => Math.Max(UsualCells / Math.Max(width, 16), 1);

    /// <summary>The word that a cell points to, or a negative number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int WordIndex(double cell)
    {
        long bits = BitConverter.DoubleToInt64Bits(cell);
        return bits >= WordTag ? (int)bits : -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => Cells.Span.Slice(row * width, width);

    public Range SparseRange(int row) => (row == 0 ? 0 : SparseEnds[row - 1])..SparseEnds[row];

    public Word? WordAt(double cell) => WordIndex(cell) is >= 0 and int index ? Words[index] : null;

    /// <summary>The new row's cells, all of which the caller sets.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> AddRow(long line)
    {
        Lines.Add(line);
        return Cells.Extend(width);
    }

    /// <summary>Adds rows with consecutive numbers. The caller sets all their cells.</summary>
    public void AddRows(long firstLine, int count)
    {
        Span<long> lines = Lines.Extend(count);
        for (int row = 0; row < count; row++)
        {
            lines[row] = firstLine + row;
        }

        Cells.Extend(count * width);
    }

    /// <summary>The cell for a number that a typed file holds.</summary>
    public double Number(int slot, double value)
    {
        Irregular[slot] |= !double.IsFinite(value);

        // Drops a NaN's payload and a zero's sign.
        return double.IsNaN(value) ? double.NaN : value + 0.0;
    }

    /// <summary>The cell for a word. Readers remember it, so that each spelling is looked at once in a batch.</summary>
    public double Add(Word word)
    {
        if (word.Kind is CellKind.Number or CellKind.Missing)
        {
            return Number(word.Slot, word.Value);
        }

        Irregular[word.Slot] = true;
        Words.Add(word);
        return BitConverter.Int64BitsToDouble(WordTag + Words.Count - 1);
    }

    public void Dispose()
    {
        Cells.Dispose();
        Lines.Dispose();
        SparseEnds.Dispose();
        SparseIndices.Dispose();
        SparseValues.Dispose();
        Pixels.Dispose();
    }
}
