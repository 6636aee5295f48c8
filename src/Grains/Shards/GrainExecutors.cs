using DistOpt.Data.Datasets.Distributed;
using DistOpt.Grains.Reading;

namespace DistOpt.Grains.Shards;

/// <summary>Makes executors over this silo's cluster. They work inside a grain and outside one.</summary>
internal sealed class GrainExecutors(
    IGrainFactory grains, IClusterMembershipService membership, ILocalSiloDetails local, TimeProvider time)
{
    /// <param name="set">Shards of a registered <see cref="IShardSource"/>.</param>
    /// <param name="abort">Ends any wait, whatever token the method passes.</param>
    public GrainExecutor Over(ShardSet set, CancellationToken abort = default) =>
        new(set, grains, membership, local, time) { Abort = abort };

    /// <summary>Shares out the reading of one attempt's data.</summary>
    public SplitScheduler Readers(string id, long epoch, ISplitExchange exchange, CancellationToken stop) =>
        new(id, epoch, exchange, grains, membership, stop);
}
