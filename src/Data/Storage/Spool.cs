using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace DistOpt.Data.Storage;

/// <summary>
/// Holds blocks for later: in memory while they are few, then in a scratch file. Any thread may write or read.
/// </summary>
internal sealed class Spool(string folder) : IDisposable
{
    private const long MemoryBytes = 24 << 20;

    // An empty block is common, and a long spool's would add up.
    private static readonly Block Empty = new([], 0, 0, 0);

    private readonly Lock _gate = new();
    private FileStream? _file;
    private SafeFileHandle? _handle;
    private long _held;
    private long _written;
    private (long Start, long End) _free;

    public Block Write<T>(ReadOnlySpan<T> items)
        where T : unmanaged
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(items);
        if (bytes.IsEmpty)
        {
            return Empty;
        }

        long offset;
        lock (_gate)
        {
            if (_held + bytes.Length <= MemoryBytes)
            {
                _held += bytes.Length;
                return new Block(bytes.ToArray(), 0, bytes.Length, items.Length);
            }

            _handle ??= (_file = TemporaryFile.Create(folder)).SafeFileHandle;
            ref long next = ref _free.End - _free.Start >= bytes.Length ? ref _free.Start : ref _written;
            offset = next;
            next += bytes.Length;
        }

        RandomAccess.Write(_handle, bytes, offset);
        return new Block(null, offset, bytes.Length, items.Length);
    }

    /// <summary>
    /// Lets later blocks overwrite this one, which is much cheaper than making the file longer. Only the latest run of adjacent blocks
    /// is remembered, so release them in the order in which they were written.
    /// </summary>
    public void Release(Block block)
    {
        lock (_gate)
        {
            if (block.Bytes is null)
            {
                _free = (block.Offset == _free.End ? _free.Start : block.Offset, block.Offset + block.Length);
            }
        }
    }

    /// <summary>Appends a block's items to a list.</summary>
    public void Read<T>(Block block, PooledList<T> items)
        where T : unmanaged
    {
        Span<byte> rest = MemoryMarshal.AsBytes(items.Extend(block.Count));
        if (block.Bytes is not null)
        {
            block.Bytes.CopyTo(rest);
            return;
        }

        for (long offset = block.Offset; !rest.IsEmpty;)
        {
            int read = RandomAccess.Read(_handle!, rest, offset);
            rest = read > 0 ? rest[read..] : throw new EndOfStreamException("A scratch file was cut short.");
            offset += read;
        }
    }

    public void Dispose() => _file?.Dispose();

    internal sealed record Block(byte[]? Bytes, long Offset, int Length, int Count);
}
