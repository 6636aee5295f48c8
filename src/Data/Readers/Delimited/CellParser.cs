using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Delimited;

/// <summary>
/// Turns one chunk's fields into a batch's cells. Plain numbers are parsed where they lie; any other field is decoded once and
/// then recognised by its bytes, so that only distinct spellings cost an allocation.
/// </summary>
internal sealed unsafe class CellParser : IDisposable
{
    private readonly RecordBatch _batch;
    private readonly Slot[] _slots;
    private readonly CellReader[] _readers;
    private readonly bool _hasMissingNumbers;
    private readonly byte* _bytes;

    // By slot, the decimal mark of the fast path, or 0 if the slot's cells must keep their text.
    private readonly byte[] _marks;

    // By slot, whether it and the next three are numbers in adjacent columns with one decimal mark, and are worth trying together.
    private readonly bool[] _startsFour;
    private readonly CellCache _known;

    /// <summary>The chunk's buffer, <paramref name="bytes"/>, stays pinned for as long as this parser is used.</summary>
    public CellParser(RecordBatch batch, Slot[] slots, CellReader[] readers, Chunk chunk, byte* bytes)
    {
        (_batch, _slots, _readers, _known) = (batch, slots, readers, new CellCache(chunk.End / 8));
        _bytes = bytes;
        _marks = new byte[slots.Length];
        for (int slot = 0; slot < slots.Length; slot++)
        {
            _marks[slot] = slots[slot].AsText ? (byte)0 : readers[slot].Notation.PlainMark;
            _hasMissingNumbers |= readers[slot].Missing.Numbers.Length > 0;
        }

        _startsFour = new bool[slots.Length];
        for (int slot = slots.Length - 2, run = 1; slot >= 0 && FourNumbers.IsSupported; slot--)
        {
            run = _marks[slot] != 0 && _marks[slot] == _marks[slot + 1] && slots[slot].Column + 1 == slots[slot + 1].Column ? run + 1 : 1;
            _startsFour[slot] = run >= FourNumbers.Count;
        }
    }

    [MethodImpl(Jit.Hot)]
    public void ParseRow(int[] bounds, Span<double> cells)
    {
        Slot[] slots = _slots;
        byte[] marks = _marks;
        byte* bytes = _bytes;
        bool[] startsFour = _startsFour;
        for (int slot = 0; slot < cells.Length;)
        {
            if (!startsFour[slot])
            {
                cells[slot] = ParseOne(slot, bounds);
                slot++;
                continue;
            }

            uint declined = FourNumbers.Parse(
                bytes, bounds.AsSpan(slots[slot].Column, FourNumbers.Count + 1), marks[slot], cells.Slice(slot, FourNumbers.Count));
            if (declined != 0)
            {
                ParseDeclined(slot, declined, bounds, cells);
            }

            slot += FourNumbers.Count;
        }

        for (int slot = 0; _hasMissingNumbers && slot < cells.Length; slot++)
        {
            cells[slot] = _readers[slot].Missing.Contains(cells[slot]) ? _batch.Number(slot, double.NaN) : cells[slot];
        }
    }

    /// <summary>The cell for the field at this place in the chunk's buffer.</summary>
    [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
    public double Parse(int slot, int start, int length)
    {
        ReadOnlySpan<byte> field = RecordScanner.Unwrap(new ReadOnlySpan<byte>(_bytes + start, length), out bool quoted);
        byte* text = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(field));
        byte mark = _marks[slot];
        _batch.Padded[slot] += CellText.IsPadded(field) ? 1 : 0;
        if (mark != 0 && *text <= '9'
            && (PlainNumber.TryShort(text, field.Length, mark, out double value)
                || PlainNumber.TryLong(text, field.Length, mark, out value)))
        {
            return value;
        }

        ref CellCache.Entry entry = ref _known.Find(slot, field, out bool isKnown);
        return isKnown ? entry.Cell : entry.Cell = _batch.Add(_readers[slot].Read(RecordScanner.Decode(field, quoted)));
    }

    public void Dispose() => _known.Dispose();

    // A zero and then a digit, in one comparison: whether a number starts with a zero is too hard for the processor to predict.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool StartsWithPadding(byte* text) => (uint)((text[0] << 8) + text[1] - 0x3030) <= 9;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ParseOne(int slot, int[] bounds)
    {
        int column = _slots[slot].Column, start = bounds[column] + 1, length = bounds[column + 1] - start;
        byte mark = _marks[slot];
        return mark != 0 && !StartsWithPadding(_bytes + start) && PlainNumber.TryShort(_bytes + start, length, mark, out double value)
            ? value
            : Parse(slot, start, length);
    }

    [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
    private void ParseDeclined(int first, uint declined, int[] bounds, Span<double> cells)
    {
        // Columns of text or of long numbers would be declined in every row.
        _startsFour[first] = BitOperations.PopCount(declined) < FourNumbers.Count - 1;
        for (; declined != 0; declined &= declined - 1)
        {
            int slot = first + BitOperations.TrailingZeroCount(declined);
            cells[slot] = ParseOne(slot, bounds);
        }
    }
}
