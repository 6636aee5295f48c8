using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistOpt.Core.Tasks;

/// <summary>Reads what <see cref="WireWriter"/> wrote, in the same order.</summary>
internal sealed class WireReader(byte[] bytes)
{
    private int _position;

    public T Object<T>() => (T)WireCodec.For(typeof(T)).Read(this)!;

    public T Value<T>()
        where T : unmanaged => MemoryMarshal.Read<T>(Bytes(Unsafe.SizeOf<T>()));

    /// <summary>A list's length, which the bytes that are left must be able to hold; null for no list.</summary>
    public int? Count(int leastBytesOfEach) => Value<int>() is >= 0 and int count
        ? (long)count * leastBytesOfEach <= bytes.Length - _position ? count : throw Malformed()
        : null;

    public ReadOnlySpan<byte> Bytes(long length)
    {
        ReadOnlySpan<byte> taken = length <= bytes.Length - _position ? bytes.AsSpan(_position, (int)length) : throw Malformed();
        _position += taken.Length;
        return taken;
    }

    private static InvalidDataException Malformed() => new("A message between silos is malformed.");
}
