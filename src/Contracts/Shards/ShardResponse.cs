using DistOpt.Core.Oracles;

namespace DistOpt.Contracts.Shards;

/// <summary>Replies in shard order, which the receiver owns. They become bytes only when they cross the wire.</summary>
[GenerateSerializer, Immutable, Alias("distopt.answers")]
internal sealed class ShardResponse
{
    [field: NonSerialized]
    public Reply[] Parts { get; set; } = [];

    [Id(0)]
    public byte[] Bytes
    {
        get => Encode(Parts);
        set => Parts = Decode(value);
    }

    private static byte[] Encode(Reply[] parts)
    {
        var writer = new VectorWriter();
        writer.Value(parts.Length);
        foreach (Reply part in parts)
        {
            writer.Value(part.Rows);
            writer.Vector(part.Sums);
            writer.Vector(part.PreviousSums);
            writer.Vectors(part.Gradients);
            writer.Vector(part.Survey);
        }

        return writer.ToArray();
    }

    private static Reply[] Decode(byte[] bytes)
    {
        var reader = new VectorReader(bytes);
        var parts = new Reply[reader.Count()];
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] = new Reply(
                reader.Value<long>(), reader.Vector<double>(), reader.Vector<double>(), reader.Vectors(), reader.Vector<double>());
        }

        return parts;
    }
}
