using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>
/// A model and its copies for the folds, as one point: the model's parameters, and then each copy's. The sums are the model's. The
/// copies follow the same weighting on their own rows, so they feel the very multipliers that the model does.
/// </summary>
/// <param name="model">Answers the queries that ask for no step, which concern the model alone.</param>
/// <param name="shards">The rows.</param>
/// <param name="copies">The model's view of them, and then each fold's.</param>
internal sealed class LockstepOracle(IOracle model, IShardExecutor shards, NetworkView[] copies) : IOracle
{
    // The copies share a round trip, unless they are so wide that every shard's gradients of them all would strain the memory.
    private const int MaxParametersPerRound = 1 << 17;

    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        int size = query.Point.Length / copies.Length;
        Query OfCopy(int copy) =>
            query with { Point = query.Point[(copy * size)..((copy + 1) * size)], Previous = copy == 0 ? query.Previous?[..size] : null };
        if (query.Weightings.Count != 1 || copies.Length == 1)
        {
            return await model.AskAsync(OfCopy(0), cancellation);
        }

        double[] gradient = GradientPool.Zeros(query.Point.Length);
        List<Reply> replies = [];
        IEnumerable<QueryTask> tasks = copies.Select((view, copy) => new QueryTask(OfCopy(copy), view, view.Sums));
        foreach (QueryTask[] round in tasks.Chunk(Math.Max(MaxParametersPerRound / size, 1)))
        {
            foreach (Reply reply in await new QueriesTask(round).RunAsync(shards, cancellation))
            {
                reply.Gradients[0].CopyTo(gradient, replies.Count * size);
                GradientPool.Recycle(reply.Gradients);
                replies.Add(reply);
            }
        }

        return replies[0] with { Gradients = [gradient] };
    }
}
