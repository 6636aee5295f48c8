using System.Buffers;
using System.Runtime.InteropServices;

namespace DistOpt.Core.Tasks;

/// <summary>Packs a message as raw little-endian bytes. Orleans would serialise arrays number by number, many times slower.</summary>
internal sealed class WireWriter
{
    private readonly ArrayBufferWriter<byte> _bytes = new(4096);

    public static byte[] Pack(Action<WireWriter> write)
    {
        var writer = new WireWriter();
        write(writer);
        return writer._bytes.WrittenSpan.ToArray();
    }

    public void Object<T>(T value) => WireCodec.For(typeof(T)).Write(this, value);

    public void Value<T>(T value)
        where T : unmanaged => Bytes(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    public void Bytes(ReadOnlySpan<byte> bytes) => _bytes.Write(bytes);
}
