namespace DistOpt.Core.Tasks;

/// <summary>
/// A request to every shard, as an executor sees it. It is safe to repeat: whatever a shard caches for it can be rebuilt.
/// Derive from <see cref="ShardTask{TShard, TReply}"/>.
/// </summary>
internal abstract class ShardTask
{
    /// <summary>An upper bound on the size of one shard's reply, by which large replies are split over several messages.</summary>
    public abstract long ReplyBytes { get; }

    /// <summary>
    /// Whether replies add up to the same bits in any order, as integers do. Each silo then sends one reply for all its shards.
    /// </summary>
    public virtual bool AddsInAnyOrder => false;

    /// <summary>About how many multiply-adds it takes on the shard. Cheap tasks are not worth another thread.</summary>
    public abstract long CostOn(IShard shard);

    /// <summary>The shard's reply added to <paramref name="total"/>, if there is one; or null if the shard lacks its state.</summary>
    public abstract object? RunOn(IShard shard, object? total);

    /// <summary>Adds replies in the order given, and may reuse their arrays. Null if any is.</summary>
    public abstract object? Total(ReadOnlySpan<object?> parts);

    /// <summary>How one of its replies crosses the wire.</summary>
    public abstract WireCodec Replies { get; }
}

/// <summary>A typed request, its reply, and how replies add up.</summary>
internal abstract class ShardTask<TShard, TReply> : ShardTask
    where TShard : IShard
    where TReply : class
{
    public sealed override WireCodec Replies => WireCodec.For(typeof(TReply));

    public async ValueTask<TReply> RunAsync(IShardExecutor executor, CancellationToken cancellation)
    {
        while (true)
        {
            if (await executor.ExecuteAsync(this, cancellation) is TReply reply)
            {
                return reply;
            }

            await executor.ExecuteAsync(Recovery(), cancellation);
        }
    }

    public sealed override long CostOn(IShard shard) => Cost((TShard)shard);

    public sealed override object? RunOn(IShard shard, object? total) =>
        total is null ? Run((TShard)shard) : RunInto((TShard)shard, (TReply)total);

    public sealed override object? Total(ReadOnlySpan<object?> parts)
    {
        TReply? total = null;
        foreach (object? part in parts)
        {
            if (part is not TReply reply)
            {
                return null;
            }

            total = total is null ? reply : Add(total, reply);
        }

        return total;
    }

    protected abstract long Cost(TShard shard);

    /// <summary>Null if the shard lacks cached state, as it does after moving to another silo.</summary>
    protected abstract TReply? Run(TShard shard);

    /// <summary>Override it where a reply is large enough that writing straight into the total pays.</summary>
    protected virtual TReply? RunInto(TShard shard, TReply total) => Run(shard) is { } part ? Add(total, part) : null;

    protected abstract TReply Add(TReply total, TReply part);

    /// <summary>The task that rebuilds the state whose absence <see cref="Run"/> reported.</summary>
    protected virtual ShardTask Recovery() => throw new InvalidOperationException($"{GetType().Name} keeps no state on the shards.");
}

/// <summary>A task whose reply is a vector of sums.</summary>
internal abstract class SumTask<TShard> : ShardTask<TShard, double[]>
    where TShard : IShard
{
    protected sealed override double[] Add(double[] total, double[] part)
    {
        Kernels.Vectors.Blend(1, total, 1, part);
        return total;
    }
}
