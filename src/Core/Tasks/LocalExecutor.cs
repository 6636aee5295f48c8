namespace DistOpt.Core.Tasks;

/// <summary>Runs tasks on shards in this process, on all cores. It has finished when it returns.</summary>
internal sealed class LocalExecutor(IReadOnlyList<IShard> shards) : IShardExecutor
{
    public ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation) =>
        new(new ShardPass(task, shards, cancellation).Run().Total());
}
