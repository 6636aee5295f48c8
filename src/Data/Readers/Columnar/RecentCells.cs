using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// A direct-mapped cache of the cells that an array's values gave, keyed by their raw bits. Labels, groups and categories repeat a few
/// values, and this spares them the dispatch on their type and a hash table.
/// </summary>
internal readonly ref struct RecentCells
{
    public const int Size = 1 << SizeBits;

    /// <summary>The key of a value that is too long to have one, and of a vacant entry.</summary>
    public const ulong NoKey = 0;

    private const int SizeBits = 8;

    private readonly Span<Entry> _entries;
    private readonly ReadOnlySpan<byte> _bytes;
    private readonly ReadOnlySpan<int> _offsets;
    private readonly ReadOnlySpan<long> _largeOffsets;
    private readonly int _width;
    private readonly int _first;

    /// <param name="array">The values.</param>
    /// <param name="entries">As many vacant entries as <see cref="Size"/> says.</param>
    public RecentCells(IArrowArray array, Span<Entry> entries)
    {
        _entries = entries;
        _first = array.Offset;
        ArrowBuffer[] buffers = array.Data.Buffers;
        switch (array.Data.DataType)
        {
            case StringType or BinaryType:
                _offsets = MemoryMarshal.Cast<byte, int>(buffers[1].Span);
                _bytes = buffers[2].Span;
                break;
            case LargeStringType or LargeBinaryType:
                _largeOffsets = MemoryMarshal.Cast<byte, long>(buffers[1].Span);
                _bytes = buffers[2].Span;
                break;
            case DictionaryType { IndexType: FixedWidthType index }:
                _width = index.BitWidth / 8;
                _bytes = buffers[1].Span;
                break;
            case FixedWidthType { BitWidth: 8 or 16 or 32 or 64 } type:
                _width = type.BitWidth / 8;
                _bytes = buffers[1].Span;
                break;
        }
    }

    /// <summary>The one entry that may hold this key.</summary>
    public ref Entry this[ulong key] => ref _entries[(int)((key * 0x9E3779B97F4A7C15) >> (64 - SizeBits))];

    /// <summary>Values that have the same key are equal, unless it is <see cref="NoKey"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong KeyOf(int row)
    {
        row += _first;
        if (_width > 0)
        {
            return _width == sizeof(ulong) ? ~MemoryMarshal.Cast<byte, ulong>(_bytes)[row] : Pack(_bytes.Slice(row * _width, _width));
        }

        return !_offsets.IsEmpty ? Pack(_bytes[_offsets[row].._offsets[row + 1]])
            : !_largeOffsets.IsEmpty ? Pack(_bytes[checked((int)_largeOffsets[row])..checked((int)_largeOffsets[row + 1])])
            : NoKey;
    }

    // Up to seven bytes behind a leading one, which tells their number.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Pack(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length >= sizeof(ulong))
        {
            return NoKey;
        }

        ulong key = 1;
        foreach (byte next in bytes)
        {
            key = (key << 8) | next;
        }

        return key;
    }

    /// <param name="Key">The value's key.</param>
    /// <param name="Cell">Its cell.</param>
    /// <param name="Padded">1 if it is a whole number with leading zeros.</param>
    internal readonly record struct Entry(ulong Key, double Cell, int Padded);
}
