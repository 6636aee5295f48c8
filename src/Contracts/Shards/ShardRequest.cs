using DistOpt.Core.Tasks;

namespace DistOpt.Contracts.Shards;

/// <summary>A task as a message. Within a silo it is shared as it is; it becomes bytes only when it crosses the wire.</summary>
[GenerateSerializer, Immutable, Alias("distopt.question")]
internal sealed class ShardRequest
{
    [NonSerialized]
    private byte[]? _bytes;

    [field: NonSerialized]
    public ShardTask Task { get; set; } = null!;

    [Id(0)]
    public byte[] Bytes
    {
        get => _bytes ??= WireWriter.Pack(writer => writer.Object(Task));
        set => Task = new WireReader(value).Object<ShardTask>();
    }
}
