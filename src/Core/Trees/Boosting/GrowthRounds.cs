using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>Grows trees over several shards: in each round the coordinator chooses splits, and the shards return histograms.</summary>
internal sealed class GrowthRounds(BoostingPlan plan)
{
    // The next trees' root histograms, which came with the last round of the trees before. A correction's gradients are not known by then.
    private MemberReply[]? _roots;

    /// <summary>Grows each member's next tree.</summary>
    /// <param name="trees">How many each has.</param>
    /// <param name="dispersion">Scales the gain that noise alone would give.</param>
    /// <param name="restart">Makes the task that rebuilds a shard's state.</param>
    /// <param name="shards">The training rows.</param>
    /// <param name="cancellation">Ends the wait for them.</param>
    public async ValueTask<GrownTree[]> GrowAsync(
        int trees, double dispersion, Func<ShardTask> restart, IShardExecutor shards, CancellationToken cancellation)
    {
        MemberReply[] roots = _roots ?? await AskAsync(Array.ConvertAll(plan.Members, _ => new MemberRequest([], [0])));
        _roots = null;
        var growers = new TreeGrower[roots.Length];
        ParallelLoop.For(roots.Length, m => growers[m] = new TreeGrower(plan, m, trees, dispersion, roots[m].Histograms[0]), cancellation);
        MemberRequest[] requests;
        while (Array.Exists(requests = Array.ConvertAll(growers, grower => grower.Advance()), request => request.Nodes is not []))
        {
            MemberReply[] replies = await AskAsync(requests);
            (TreeGrower Grower, int Index, long[] Histogram)[] received =
                [.. replies.SelectMany((reply, m) => reply.Histograms.Select((histogram, index) => (growers[m], index, histogram)))];
            ParallelLoop.For(received.Length, k => received[k].Grower.Receive(received[k].Index, received[k].Histogram), cancellation);
        }

        TreeNode[][] nodes = Array.ConvertAll(growers, grower => grower.Finish());
        int[] next = plan.Target is not null && trees + 1 < plan.Settings.MostTrees ? [0] : [];
        MemberReply[] ends = await AskAsync(
            [.. requests.Zip(nodes, (last, tree) => new MemberRequest(last.Splits, next, Array.ConvertAll(tree, node => node.Value)))]);
        _roots = next is [] ? null : ends;
        return [.. ends.Select((end, m) => new GrownTree(GrownTree.Counted(nodes[m], end.RowsOf), roots[m].HeldOutLoss, end.HeldOutLoss))];

        ValueTask<MemberReply[]> AskAsync(MemberRequest[] members) =>
            new GrowTask(plan.Key, trees, plan.Binning.HistogramLength, members) { Restart = restart }.RunAsync(shards, cancellation);
    }
}
