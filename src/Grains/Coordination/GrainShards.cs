using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Grains.Shards;
using DistOpt.Grains.Telemetry;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Coordination;

/// <summary>A job's shards on the cluster's shard grains.</summary>
internal sealed class GrainShards(string id, GrainExecutors executors, AttemptMonitor? monitor, CancellationToken abort)
    : IJobShards, IDisposable
{
    private readonly Dictionary<Split, (GrainExecutor Grains, IShardExecutor Observed)> _open = [];

    public IShardExecutor Of(Split split)
    {
        if (!_open.TryGetValue(split, out (GrainExecutor Grains, IShardExecutor Observed) entry))
        {
            GrainExecutor grains = executors.Over(JobShardSource.SetOf(id, split), abort);
            grains.Monitor = monitor;
            _open[split] = entry = (grains, monitor?.Observe(grains) ?? grains);
        }

        return entry.Observed;
    }

    /// <summary>Has the grains open a split's shards now, so that the first round costs no more than the others.</summary>
    public Task OpenAsync(Split split, CancellationToken cancellation)
    {
        Of(split);
        return _open[split].Grains.OpenAsync(cancellation);
    }

    public void Dispose()
    {
        foreach ((GrainExecutor grains, _) in _open.Values)
        {
            grains.Dispose();
        }
    }
}
