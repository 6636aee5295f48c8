using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>Answers a method's queries by running them as shard tasks.</summary>
/// <param name="executor">Where the shards are.</param>
/// <param name="view">What to differentiate on a table's shards; null for shards that answer queries themselves.</param>
internal sealed class ShardOracle(IShardExecutor executor, OracleView? view = null) : IOracle
{
    // Only its first reply tells how many sums a user's own shard has.
    private int _sums = view?.Sums ?? 0;

    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        Reply reply = await new QueryTask(query, view, _sums).RunAsync(executor, cancellation);
        _sums = reply.Sums.Length;
        return reply;
    }
}
