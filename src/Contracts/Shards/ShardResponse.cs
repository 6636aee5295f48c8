using DistOpt.Core.Tasks;

namespace DistOpt.Contracts.Shards;

/// <summary>Replies in shard order, which the receiver owns. They become bytes only when they cross the wire.</summary>
[GenerateSerializer, Immutable, Alias("distopt.answers")]
internal sealed class ShardResponse
{
    [NonSerialized]
    private ShardTask? _task;

    [NonSerialized]
    private object?[]? _parts;

    [NonSerialized]
    private byte[]? _bytes;

    [Id(0)]
    public byte[] Bytes
    {
        get => _bytes ?? Encode(_task!, _parts!);
        set => _bytes = value;
    }

    /// <summary>How many bytes crossed the wire to bring it here; zero within a silo.</summary>
    public int ReceivedBytes => _bytes?.Length ?? 0;

    public static ShardResponse Of(ShardTask task, object?[] parts) => new() { _task = task, _parts = parts };

    /// <summary>The replies to <paramref name="task"/>. A null stands for a shard that lacks its state.</summary>
    public object?[] PartsOf(ShardTask task)
    {
        if (_parts is not null)
        {
            return _parts;
        }

        var reader = new WireReader(Bytes);
        return [.. Enumerable.Range(0, reader.Count(1) ?? 0).Select(_ => task.Replies.Read(reader))];
    }

    private static byte[] Encode(ShardTask task, object?[] parts) => WireWriter.Pack(writer =>
    {
        writer.Value(parts.Length);
        Array.ForEach(parts, part => task.Replies.Write(writer, part));
    });
}
