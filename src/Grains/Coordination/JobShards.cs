using DistOpt.Grains.Shards;
using DistOpt.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Coordination;

/// <summary>A job's shard files, mapped into memory. They are named by the job's id.</summary>
internal sealed class JobShards(IJobFiles files) : IShardSource
{
    private const string Job = "job";

    public string Kind => Job;

    public static ShardSet Of(string id, PreparedJob job) => new(Job, id, job.Shards);

    public ShardGroup Open(string name, int first, int count)
    {
        OpenShard[] shards = files.Open(name).OpenShards(first, count);
        return new ShardGroup([.. shards], shards.Sum(shard => shard.Bytes), () => Array.ForEach(shards, shard => shard.Dispose()));
    }
}
