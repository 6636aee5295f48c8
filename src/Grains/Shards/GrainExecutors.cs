using DistOpt.Data.Datasets.Distributed;
using DistOpt.Grains.Reading;
using DistOpt.Grains.Telemetry;

namespace DistOpt.Grains.Shards;

/// <summary>Makes executors over this silo's cluster. They work inside a grain and outside one.</summary>
internal sealed class GrainExecutors(
    IGrainFactory grains, IClusterMembershipService membership, ILocalSiloDetails local, TimeProvider time)
{
    /// <summary>An executor over the shards of a registered <see cref="IShardSource"/>.</summary>
    public GrainExecutor Over(ShardSet set, AttemptMonitor? monitor = null, CancellationToken abort = default) =>
        new(set, grains, membership, local, time) { Monitor = monitor, Abort = abort };

    /// <summary>Shares out the reading of one attempt's data.</summary>
    public SplitScheduler Readers(string id, long epoch, ISplitExchange exchange, CancellationToken stop) =>
        new(id, epoch, exchange, grains, membership, stop);
}
