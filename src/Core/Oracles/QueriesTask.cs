using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>Several queries in one round trip. Each reply is the one that its query would get alone.</summary>
/// <param name="queries">None may need state that a shard could lack.</param>
internal sealed class QueriesTask(QueryTask[] queries) : ShardTask<IShard, Reply[]>
{
    public override long ReplyBytes => sizeof(int) + queries.Sum(query => query.ReplyBytes);

    protected override long Cost(IShard shard) => queries.Sum(query => query.CostOn(shard));

    protected override Reply[] Run(IShard shard) => Array.ConvertAll(queries, query => (Reply)query.RunOn(shard, null)!);

    protected override Reply[] Add(Reply[] total, Reply[] part) => [.. total.Zip(part, (sum, reply) => sum.Add(reply))];
}
