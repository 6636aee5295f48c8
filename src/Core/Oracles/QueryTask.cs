using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>The sums and subgradients that a <see cref="Query"/> asks for.</summary>
/// <param name="query">The points, the rows and the weightings.</param>
/// <param name="view">What to differentiate on a table's shards; null for shards that answer queries themselves.</param>
/// <param name="sums">How many sums a reply holds.</param>
internal sealed class QueryTask(Query query, OracleView? view, int sums) : ShardTask<IShard, Reply>
{
    private const int HeaderBytes = 32;

    public Query Query => query;

    public override long ReplyBytes
    {
        get
        {
            long values = query.Previous is null ? sums : 2L * sums;
            long gradients = (query.Point.Length + 1L) * query.Weightings.Count;
            return HeaderBytes + (sizeof(double) * (values + gradients + (view?.SurveyLength(query.Survey) ?? 0)));
        }
    }

    protected override long Cost(IShard shard) => view?.Cost((TableShard)shard, query) ?? ((IOracleShard)shard).Cost(query);

    protected override Reply? Run(IShard shard) => (view is null ? (IOracleShard)shard : view.Open((TableShard)shard))?.Measure(query);

    protected override Reply Add(Reply total, Reply part) => total.Add(part);

    protected override ShardTask Recovery() => view?.Recovery?.Invoke() ?? base.Recovery();
}
