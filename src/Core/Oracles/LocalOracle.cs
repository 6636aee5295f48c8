namespace DistOpt.Core.Oracles;

/// <summary>Shards in this process, measured on all cores.</summary>
internal sealed class LocalOracle(IReadOnlyList<IShard> shards) : IOracle
{
    /// <summary>Below this <see cref="IShard.Cost"/>, waking another thread takes longer than the work.</summary>
    public const long WorthAThread = 200_000;

    public ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation) => new(Ask(query, cancellation));

    public Reply Ask(Query query, CancellationToken cancellation = default) => Reply.Total(Parts(query, cancellation));

    /// <summary>Each shard's own reply.</summary>
    public Reply[] Parts(Query query, CancellationToken cancellation = default)
    {
        cancellation.ThrowIfCancellationRequested();
        var parts = new Reply[shards.Count];
        if (parts.Length == 1 || shards[0].Cost(query) * parts.Length < WorthAThread)
        {
            for (int i = 0; i < parts.Length; i++)
            {
                parts[i] = shards[i].Measure(query);
            }
        }
        else
        {
            MeasureInParallel(query, parts, cancellation);
        }

        return parts;
    }

    // Apart, so that a cheap query allocates no closure.
    private void MeasureInParallel(Query query, Reply[] parts, CancellationToken cancellation) =>
        ParallelLoop.For(parts.Length, i => parts[i] = shards[i].Measure(query), cancellation);
}
