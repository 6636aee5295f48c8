using DistOpt.Core.Rates;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;

namespace DistOpt.Training.Runs;

/// <summary>Where a job's tasks run: one executor for each part of its rows, opened when it is first needed.</summary>
internal interface IJobShards
{
    IShardExecutor Of(Split split);
}

/// <summary>A job's shard files, mapped into this process. Dispose of it only when no task is running.</summary>
internal sealed class LocalShards(SumLayout layout) : IJobShards, IDisposable
{
    private readonly Dictionary<Split, (OpenShards Files, LocalExecutor Executor)> _open = [];

    public IShardExecutor Of(Split split)
    {
        if (!_open.TryGetValue(split, out (OpenShards Files, LocalExecutor Executor) entry))
        {
            var files = new OpenShards(split, 0, split.Shards, layout);
            _open[split] = entry = (files, new LocalExecutor(files.Shards));
        }

        return entry.Executor;
    }

    public void Dispose()
    {
        foreach ((OpenShards files, _) in _open.Values)
        {
            files.Dispose();
        }
    }
}
