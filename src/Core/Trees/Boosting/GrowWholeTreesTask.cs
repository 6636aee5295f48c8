using System.Runtime.CompilerServices;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Grows each member's next tree on a table's only shard, whose histograms need adding to no others. The trees are those of
/// <see cref="GrowthRounds"/>, whose rounds would take so small a table longer than its histograms do.
/// </summary>
/// <param name="key">The plan's key.</param>
/// <param name="trees">How many trees each member has.</param>
/// <param name="leaves">The most leaves of all the new trees together.</param>
/// <param name="dispersion">Scales the gain that noise alone would give.</param>
internal sealed class GrowWholeTreesTask(string key, int trees, int leaves, double dispersion) : ShardTask<TableShard, GrownTree[]>
{
    /// <summary>Makes the task that rebuilds a shard's state. It stays on the coordinator.</summary>
    public Func<ShardTask>? Restart { get; init; }

    public override long ReplyBytes => sizeof(int) + (2L * leaves * Unsafe.SizeOf<TreeNode>());

    protected override long Cost(TableShard shard) => 16L * shard.Rows.Features.Count * (8 + shard.Rows.Features.Width);

    protected override GrownTree[]? Run(TableShard shard)
    {
        var grown = new GrownTree[shard.Find<BoostingShard>(key)?.Members.Length ?? 0];
        return grown is not [] && BoostingShard.TryGrow(shard, key, trees, (state, m) => grown[m] = Grow(state, m)) ? grown : null;
    }

    protected override GrownTree[] Add(GrownTree[] total, GrownTree[] part) =>
        throw new InvalidOperationException("Whole trees are grown on one shard only.");

    protected override ShardTask Recovery() => Restart?.Invoke() ?? base.Recovery();

    private GrownTree Grow(BoostingShard state, int index)
    {
        MemberShard member = state.Members[index];
        var grower = new TreeGrower(state.Plan, index, trees, dispersion, HistogramOf(0));
        MemberRequest request;
        do
        {
            request = grower.Advance();
            member.Split(request.Splits);
            for (int i = 0; i < request.Nodes.Length; i++)
            {
                grower.Receive(i, HistogramOf(request.Nodes[i]));
            }
        }
        while (request.Nodes is not []);

        (Tree tree, long lossBefore) = (GrownTree.Counted(grower.Finish(), node => member.RowsOf(node)), member.HeldOutLoss);
        member.EndTree(Array.ConvertAll(tree.Nodes, node => node.Value));
        return new GrownTree(tree, lossBefore * TargetRows.LossUnit, member.HeldOutLoss * TargetRows.LossUnit);

        long[] HistogramOf(int node)
        {
            long[] histogram = Histograms.Rent(state.Plan.Binning.HistogramLength);
            member.AddHistogram(node, histogram);
            return histogram;
        }
    }
}
