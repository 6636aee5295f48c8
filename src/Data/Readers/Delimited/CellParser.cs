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
    private readonly Notation[] _notations;
    private readonly MissingWords _missing;
    private readonly byte* _bytes;

    // By slot, the decimal mark of the fast path, or 0 if the slot's cells must keep their text.
    private readonly byte[] _marks;
    private PooledList<Entry> _entries = Vacant(512);
    private int _used;

    /// <param name="batch">Where words go.</param>
    /// <param name="slots">The columns to read.</param>
    /// <param name="notations">Each slot's notation.</param>
    /// <param name="missing">The words for a missing value.</param>
    /// <param name="bytes">The chunk's buffer, pinned for as long as this parser is used.</param>
    public CellParser(RecordBatch batch, Slot[] slots, Notation[] notations, MissingWords missing, byte* bytes)
    {
        (_batch, _slots, _notations, _missing) = (batch, slots, notations, missing);
        _bytes = bytes;
        _marks = new byte[slots.Length];
        for (int slot = 0; slot < slots.Length; slot++)
        {
            _marks[slot] = slots[slot].AsText ? (byte)0 : notations[slot].PlainMark;
        }
    }

    [MethodImpl(Jit.Hot)]
    public void ParseRow(int[] bounds, Span<double> cells)
    {
        Slot[] slots = _slots;
        byte[] marks = _marks;
        byte* bytes = _bytes;
        for (int slot = 0; slot < cells.Length; slot++)
        {
            int column = slots[slot].Column, start = bounds[column] + 1, length = bounds[column + 1] - start;
            byte mark = marks[slot];
            cells[slot] = mark != 0 && PlainNumber.TryShort(bytes + start, length, mark, out double value)
                ? value
                : Parse(slot, start, length);
        }

        for (int slot = 0; _missing.Numbers.Length > 0 && slot < cells.Length; slot++)
        {
            cells[slot] = _missing.Contains(cells[slot]) ? _batch.Number(slot, double.NaN) : cells[slot];
        }
    }

    /// <summary>The cell for the field at this place in the chunk's buffer.</summary>
    [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
    public double Parse(int slot, int start, int length)
    {
        ReadOnlySpan<byte> field = RecordScanner.Unwrap(new ReadOnlySpan<byte>(_bytes + start, length), out bool quoted);
        byte* text = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(field));
        byte mark = _marks[slot];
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

    private double Learn(ref Entry vacant, Entry entry, bool quoted)
    {
        string text = RecordScanner.Decode(new ReadOnlySpan<byte>(_bytes + entry.Start, entry.Length), quoted);
        double cell = _batch.Add(CellText.Read(text, entry.Slot, _slots[entry.Slot].AsText, _notations[entry.Slot], _missing));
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
