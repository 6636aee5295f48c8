namespace DistOpt.Core.Tasks;

/// <summary>A part of the rows, on whichever process holds it.</summary>
internal interface IShard;

/// <summary>Runs any task on all the shards of a data set, in this process or on grains.</summary>
internal interface IShardExecutor
{
    /// <summary>
    /// The shards' replies, added up as if in shard order. Null if a shard lacks state that the task needs.
    /// Call it through <see cref="ShardTask{TShard, TReply}.RunAsync"/>, one task at a time.
    /// </summary>
    ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation);
}
