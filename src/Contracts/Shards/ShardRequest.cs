using DistOpt.Core.Oracles;

namespace DistOpt.Contracts.Shards;

/// <summary>A query as a message. Within a silo it is shared as it is; it becomes bytes only when it crosses the wire.</summary>
[GenerateSerializer, Immutable, Alias("distopt.question")]
internal sealed class ShardRequest
{
    [NonSerialized]
    private byte[]? _bytes;

    [field: NonSerialized]
    public Query Query { get; set; } = null!;

    [Id(0)]
    public byte[] Bytes
    {
        get => _bytes ??= Encode(Query);
        set => Query = Decode(value);
    }

    private static byte[] Encode(Query query)
    {
        var writer = new VectorWriter();
        writer.Vector(query.Point);
        writer.Value(query.Batch);
        writer.Vector(query.Previous);
        writer.Vectors(query.Weightings);
        writer.Vector(query.Wanted);
        writer.Value(query.Survey);
        return writer.ToArray();
    }

    private static Query Decode(byte[] bytes)
    {
        var reader = new VectorReader(bytes);
        return new Query(reader.Vector<double>(), reader.Value<MiniBatch>())
        {
            Previous = reader.OptionalVector<double>(),
            Weightings = reader.Vectors(),
            Wanted = reader.OptionalVector<int>(),
            Survey = reader.Value<Survey>(),
        };
    }
}
