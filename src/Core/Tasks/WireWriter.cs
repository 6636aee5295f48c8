using System.Buffers;
using System.Runtime.InteropServices;

namespace DistOpt.Core.Tasks;

/// <summary>Packs a message as raw little-endian bytes. Orleans would serialise arrays number by number, many times slower.</summary>
internal sealed class WireWriter
{
    private readonly ArrayBufferWriter<byte> _bytes = new(4096);

    public void Value<T>(T value)
        where T : unmanaged => _bytes.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    public void Vector<T>(T[]? values)
        where T : unmanaged
    {
        Value(values?.Length ?? -1);
        _bytes.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    public void Text(string text) => Vector(text.ToCharArray());

    public void List<T>(IReadOnlyList<T> items, Action<T> write)
    {
        Value(items.Count);
        foreach (T item in items)
        {
            write(item);
        }
    }

    public byte[] ToArray() => _bytes.WrittenSpan.ToArray();
}
