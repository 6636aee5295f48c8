using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistOpt.Core.Tasks;

/// <summary>Reads what <see cref="WireWriter"/> wrote, in the same order.</summary>
internal sealed class WireReader(byte[] bytes)
{
    private int _position;

    public T Value<T>()
        where T : unmanaged => MemoryMarshal.Read<T>(Take(Unsafe.SizeOf<T>()));

    public T[]? OptionalVector<T>()
        where T : unmanaged =>
        Value<int>() is >= 0 and int length ? MemoryMarshal.Cast<byte, T>(Take((long)length * Unsafe.SizeOf<T>())).ToArray() : null;

    public T[] Vector<T>()
        where T : unmanaged => OptionalVector<T>() ?? throw Malformed();

    public string Text() => new(Vector<char>());

    public T[] List<T>(Func<T> read)
    {
        int count = Value<int>();
        T[] items = count >= 0 && count <= bytes.Length - _position ? new T[count] : throw Malformed();
        for (int i = 0; i < count; i++)
        {
            items[i] = read();
        }

        return items;
    }

    private static InvalidDataException Malformed() => new("A message between silos is malformed.");

    private ReadOnlySpan<byte> Take(long length)
    {
        ReadOnlySpan<byte> taken = length <= bytes.Length - _position ? bytes.AsSpan(_position, (int)length) : throw Malformed();
        _position += taken.Length;
        return taken;
    }
}
