using DistOpt.Storage.Cluster;
using Orleans.Storage;

namespace DistOpt.Grains.Jobs;

/// <summary>Reads and writes the job table of format version 1, in Redis, which the registry moves into the store.</summary>
internal sealed class JobTableSerializer : IGrainStorageSerializer
{
    public BinaryData Serialize<T>(T? input) => new(((JobTable)(object)input!).ToBytes());

    public T Deserialize<T>(BinaryData input) => (T)(object)JobTable.FromBytes(input.ToMemory());
}
