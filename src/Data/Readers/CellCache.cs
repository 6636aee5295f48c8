using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers;

/// <summary>The cells that a batch's values have given, by their raw bytes, so that only distinct values are decoded.</summary>
/// <param name="cells">About how many it will be asked for.</param>
internal sealed class CellCache(int cells) : IDisposable
{
    // A hash table with chains. A link is an entry's place from 1.
    private readonly int[] _chains = new int[BitOperations.RoundUpToPowerOf2((uint)(cells / 8) + 1)];
    private readonly PooledList<Entry> _entries = new();
    private readonly PooledList<byte> _keys = new();

    /// <summary>The value's entry. The caller fills a new one before it asks again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Entry Find(int slot, ReadOnlySpan<byte> value, out bool isKnown)
    {
        uint hash = Hash(slot, value);
        ref int chain = ref _chains[hash & (_chains.Length - 1)];
        for (int link = chain; link > 0; link = _entries[link - 1].Next)
        {
            ref Entry entry = ref _entries[link - 1];
            if (entry.Hash == hash && entry.Slot == slot && value.SequenceEqual(_keys.Span.Slice(entry.Start, entry.Length)))
            {
                isKnown = true;
                return ref entry;
            }
        }

        _entries.Add(new Entry(hash, slot, _keys.Count, value.Length, chain));
        value.CopyTo(_keys.Extend(value.Length));
        (chain, isKnown) = (_entries.Count, false);
        return ref _entries[chain - 1];
    }

    public void Dispose()
    {
        _entries.Dispose();
        _keys.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Hash(int slot, ReadOnlySpan<byte> value)
    {
        uint hash = BitOperations.Crc32C(1, (uint)slot);
        for (; value.Length > sizeof(ulong); value = value[sizeof(ulong)..])
        {
            hash = BitOperations.Crc32C(hash, MemoryMarshal.Read<ulong>(value));
        }

        // Reads that may overlap cover the rest, with few branches to mispredict.
        ulong rest = value.Length >= sizeof(uint) ? MemoryMarshal.Read<uint>(value) | ((ulong)MemoryMarshal.Read<uint>(value[^4..]) << 32)
            : value.IsEmpty ? 0
            : (uint)(value[0] | (value[value.Length / 2] << 8) | (value[^1] << 16));
        return BitOperations.Crc32C(hash, rest);
    }

    internal record struct Entry(uint Hash, int Slot, int Start, int Length, int Next)
    {
        public double Cell { get; set; }

        /// <summary>What each occurrence adds to <see cref="RecordBatch.Padded"/>.</summary>
        public int Padded { get; set; }
    }
}
