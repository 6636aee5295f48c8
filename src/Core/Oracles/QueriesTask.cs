using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>Several queries in one round trip. Each reply is the one that its query would get alone.</summary>
/// <param name="queries">None may need state that a shard could lack.</param>
internal sealed class QueriesTask(QueryTask[] queries) : ShardTask<IShard, Reply[]>
{

    public override long ReplyBytes => sizeof(int) + queries.Sum(query => query.ReplyBytes);

    protected override long Cost(IShard shard) => queries.Sum(query => query.CostOn(shard));

    protected override Reply[] Run(IShard shard)
    {
        var replies = new Reply[queries.Length];
        bool inParallel = shard is TableShard { LeavesCoresIdle: true } && Cost(shard) >= ShardPass.WorthAThread;
        ParallelLoop.ForEach(queries.Length, inParallel, i => replies[i] = (Reply)queries[i].RunOn(shard, null)!);
        return replies;
    }

    protected override Reply[] Add(Reply[] total, Reply[] part) => [.. total.Zip(part, (sum, reply) => sum.Add(reply))];
}
