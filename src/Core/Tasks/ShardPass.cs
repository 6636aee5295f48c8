namespace DistOpt.Core.Tasks;

/// <summary>One task on some shards in one process. Any number of threads may call <see cref="Work"/>, and share the shards.</summary>
internal sealed class ShardPass(ShardTask task, IReadOnlyList<IShard> shards, CancellationToken cancellation)
{
    /// <summary>Below this cost, waking another thread takes longer than the work.</summary>
    public const long WorthAThread = 200_000;

    private readonly object?[] _parts = new object?[shards.Count];
    private int _taken;
    private volatile bool _lacksState;

    /// <summary>Estimated from the first shard, since shards are alike.</summary>
    public double Cost { get; } = (double)task.CostOn(shards[0]) * shards.Count;

    /// <summary>How many threads are worth using.</summary>
    public int Threads => Cost < WorthAThread ? 1 : Math.Min(shards.Count, Environment.ProcessorCount);

    /// <summary>Runs the whole pass, on the caller's thread and as many others as are worth waking.</summary>
    public ShardPass Run()
    {
        if (Threads == 1)
        {
            Work();
        }
        else
        {
            ParallelLoop.For(Threads, _ => Work(), cancellation);
        }

        return this;
    }

    /// <summary>Takes shards until none is left.</summary>
    public void Work()
    {
        int first = -1;
        for (int i; (i = Interlocked.Increment(ref _taken) - 1) < shards.Count;)
        {
            cancellation.ThrowIfCancellationRequested();

            // Where order does not matter, a thread adds all its shards into the reply of its first.
            int slot = task.AddsInAnyOrder && first >= 0 ? first : i;
            first = slot;
            _parts[slot] = task.RunOn(shards[i], _parts[slot]);
            if (_parts[slot] is null)
            {
                _lacksState = true;
            }
        }
    }

    /// <summary>The replies in shard order, or fewer that add up to the same. A null stands for a shard that lacks its state.</summary>
    public object?[] Parts() => _lacksState ? [null] : task.AddsInAnyOrder ? Array.FindAll(_parts, part => part is not null) : _parts;

    public object? Total() => task.Total(Parts());
}
