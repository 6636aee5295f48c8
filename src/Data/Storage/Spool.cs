using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace DistOpt.Data.Storage;

/// <summary>Holds blocks for later, in a scratch file. Any thread may write or read.</summary>
/// <param name="folder">Where the file is made.</param>
/// <param name="usesMemory">Whether the first blocks stay in memory, so that a small table needs no file.</param>
internal sealed class Spool(string folder, bool usesMemory = true) : IDisposable
{
    private const long MemoryBytes = 24 << 20;

    // An empty block is common, and a long spool's would add up.
    private static readonly Block Empty = new([], 0, 0);

    private readonly Lock _gate = new();
    private FileStream? _file;
    private SafeFileHandle? _handle;
    private long _held;
    private long _written;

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
            if (usesMemory && _held + bytes.Length <= MemoryBytes)
            {
                _held += bytes.Length;
                return new Block(bytes.ToArray(), 0, items.Length);
            }

            _handle ??= (_file = TemporaryFile.Create(folder)).SafeFileHandle;
            offset = _written;
            _written += bytes.Length;
        }

        RandomAccess.Write(_handle, bytes, offset);
        return new Block(null, offset, items.Length);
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

    internal sealed record Block(byte[]? Bytes, long Offset, int Count);
}
