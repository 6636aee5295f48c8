using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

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
    private PooledList<Entry> _entries = Vacant(512);
    private int _used;

    /// <param name="batch">Where words go.</param>
    /// <param name="slots">The columns to read.</param>
    /// <param name="readers">Each slot's reader.</param>
    /// <param name="bytes">The chunk's buffer, pinned for as long as this parser is used.</param>
    public CellParser(RecordBatch batch, Slot[] slots, CellReader[] readers, byte* bytes)
    {
        (_batch, _slots, _readers) = (batch, slots, readers);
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
        if (field.Length > 2 && *text == '0' && !field.ContainsAnyExceptInRange((byte)'0', (byte)'9'))
        {
            _batch.Padded[slot]++;
        }

        if (mark != 0 && *text <= '9'
            && (PlainNumber.TryShort(text, field.Length, mark, out double value)
                || PlainNumber.TryLong(text, field.Length, mark, out value)))
        {
            return value;
        }

        uint hash = Hash(slot, text, field.Length);
        Span<Entry> entries = _entries.Span;
        for (int at = (int)hash & (entries.Length - 1); ; at = (at + 1) & (entries.Length - 1))
        {
            ref Entry entry = ref entries[at];
            if (entry.Start == 0)
            {
                return Learn(ref entry, new Entry(hash, slot, (int)(text - _bytes), field.Length, 0), quoted);
            }

            if (entry.Hash == hash && entry.Slot == slot
                && field.SequenceEqual(new ReadOnlySpan<byte>(_bytes + entry.Start, entry.Length)))
            {
                return entry.Cell;
            }
        }
    }

    public void Dispose() => _entries.Dispose();

    // A zero and then a digit, in one comparison: whether a number starts with a zero is too hard for the processor to predict.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool StartsWithPadding(byte* text) => (uint)((text[0] << 8) + text[1] - 0x3030) <= 9;

    private static PooledList<Entry> Vacant(int size)
    {
        var entries = new PooledList<Entry>();
        entries.Extend(size).Clear();
        return entries;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Hash(int slot, byte* text, int length)
    {
        const ulong Odd = 0x9E3779B97F4A7C15;
        ulong hash = (ulong)(slot + 1) * Odd;
        for (; length >= 8; length -= 8, text += 8)
        {
            hash = BitOperations.RotateLeft((hash ^ Unsafe.ReadUnaligned<ulong>(text)) * Odd, 29);
        }

        hash = (hash ^ (Unsafe.ReadUnaligned<ulong>(text) & ((1UL << (8 * length)) - 1))) * Odd;
        return (uint)(((hash ^ (hash >> 32)) * Odd) >> 32);
    }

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

    private double Learn(ref Entry vacant, Entry entry, bool quoted)
    {
        string text = RecordScanner.Decode(new ReadOnlySpan<byte>(_bytes + entry.Start, entry.Length), quoted);
        double cell = _batch.Add(_readers[entry.Slot].Read(text));
        vacant = entry with { Cell = cell };
        if (++_used * 2 > _entries.Count)
        {
            Grow();
        }

        return cell;
    }

    private void Grow()
    {
        using PooledList<Entry> old = _entries;
        _entries = Vacant(4 * old.Count);
        foreach (Entry entry in old.Span)
        {
            int at = (int)entry.Hash & (_entries.Count - 1);
            while (entry.Start != 0 && _entries[at].Start != 0)
            {
                at = (at + 1) & (_entries.Count - 1);
            }

            _entries[at] = entry.Start != 0 ? entry : _entries[at];
        }
    }

    // No field starts at 0, which lies in the chunk's margin, so that marks a vacant entry.
    private readonly record struct Entry(uint Hash, int Slot, int Start, int Length, double Cell);
}
