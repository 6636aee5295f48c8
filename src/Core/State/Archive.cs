using System.Runtime.InteropServices;
using System.Text;

namespace DistOpt.Core.State;

/// <summary>Something whose whole state can be saved and restored.</summary>
internal interface ICheckpointable
{
    /// <summary>Names every field once; the same code saves and restores.</summary>
    void SaveOrLoad(Archive archive);
}

/// <summary>
/// State as named fields of raw little-endian numbers. A field that the bytes lack keeps its initial value, so
/// state may gain fields and still restore older checkpoints. Never rename a field or change its type.
/// </summary>
internal sealed class Archive
{
    private readonly Dictionary<string, Field> _fields;
    private readonly string _prefix;

    private Archive(Dictionary<string, Field> fields, string prefix, bool restoring) =>
        (_fields, _prefix, Restoring) = (fields, prefix, restoring);

    public bool Restoring { get; }

    public static byte[] Save(ICheckpointable state)
    {
        var archive = new Archive([], "", restoring: false);
        state.SaveOrLoad(archive);

        // A wide model's state is large, so it is copied once, into an array of just its size.
        byte[] bytes = new byte[archive._fields.Sum(pair => StoredLength(pair.Key) + sizeof(int) + pair.Value.Length)];
        using var writer = new BinaryWriter(new MemoryStream(bytes));
        foreach ((string name, Field field) in archive._fields)
        {
            writer.Write(name);
            writer.Write(field.Length);
            writer.Write(field.Bytes);
        }

        return bytes;
    }

    public static void Restore(ICheckpointable state, byte[] bytes)
    {
        var archive = new Archive([], "", restoring: true);
        using var reader = new BinaryReader(new MemoryStream(bytes));
        while (reader.BaseStream.Position < bytes.Length)
        {
            archive._fields.Add(reader.ReadString(), Field.Of(reader.ReadBytes(reader.ReadInt32())));
        }

        state.SaveOrLoad(archive);
    }

    /// <summary>A plain value: <c>Step = archive.Value("step", Step)</c>.</summary>
    public T Value<T>(string name, T value)
        where T : unmanaged => Values(name, [value])[0];

    /// <summary>An array whose length may change: <c>X = archive.Values("x", X)</c>.</summary>
    public T[] Values<T>(string name, T[] values)
        where T : unmanaged
    {
        if (!Restoring)
        {
            _fields.Add(_prefix + name, Field.Of(values));
            return values;
        }

        return _fields.TryGetValue(_prefix + name, out Field? field) ? MemoryMarshal.Cast<byte, T>(field.Bytes).ToArray() : values;
    }

    /// <summary>Arrays whose number and lengths may change.</summary>
    public T[][] Lists<T>(string name, T[][] lists)
        where T : unmanaged
    {
        (T[] all, int next) = (Values<T>(name, [.. lists.SelectMany(list => list)]), 0);
        int[] lengths = Values($"{name}.lengths", Array.ConvertAll(lists, list => list.Length));
        return Array.ConvertAll(lengths, length => all[next..(next += length)]);
    }

    /// <summary>An array of fixed length, restored in place.</summary>
    public void InPlace<T>(string name, T[] values)
        where T : unmanaged => Values(name, values).CopyTo(values, 0);

    public void Part(string name, ICheckpointable part) => part.SaveOrLoad(new Archive(_fields, $"{_prefix}{name}.", Restoring));

    // BinaryWriter puts a text's length before it, seven bits to a byte.
    private static int StoredLength(string name)
    {
        int bytes = Encoding.UTF8.GetByteCount(name);
        return 1 + (int.Log2(bytes) / 7) + bytes;
    }

    private sealed record Field(Array Values, int Length)
    {
        public ReadOnlySpan<byte> Bytes => MemoryMarshal.CreateReadOnlySpan(ref MemoryMarshal.GetArrayDataReference(Values), Length);

        public static Field Of<T>(T[] values)
            where T : unmanaged => new(values, MemoryMarshal.AsBytes(values.AsSpan()).Length);
    }
}
