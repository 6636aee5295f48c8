using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>An oracle over shards in this process, which can also be asked synchronously.</summary>
internal sealed class LocalOracle(IReadOnlyList<IOracleShard> shards) : IOracle
{
    public ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation) => new(Ask(query, cancellation));

    public Reply Ask(Query query, CancellationToken cancellation = default) =>
        (Reply)new ShardPass(new QueryTask(query, view: null, sums: 0), shards, cancellation).Run().Total()!;
}
