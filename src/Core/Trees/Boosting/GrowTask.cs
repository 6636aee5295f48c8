using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>What one member asks in a round.</summary>
/// <param name="Splits">All the present tree's splits so far.</param>
/// <param name="Nodes">The nodes whose histograms are wanted.</param>
/// <param name="Values">If the tree is finished, its nodes' values. <paramref name="Nodes"/> then belong to the next tree.</param>
internal sealed record MemberRequest(RowSplit[] Splits, int[] Nodes, float[]? Values = null);

/// <summary>One member's sums.</summary>
/// <param name="Histograms">One for each node asked for.</param>
/// <param name="Counts">The held-out loss; then, if the tree was finished, the rows in each of its nodes.</param>
internal sealed record MemberReply(long[][] Histograms, long[] Counts)
{
    public double HeldOutLoss => Counts[0] * TargetRows.LossUnit;

    public long RowsOf(int node) => Counts[1 + node];
}

/// <summary>One round of growing a tree for each member: the shards split their rows, and return histograms.</summary>
/// <param name="key">The plan's key.</param>
/// <param name="trees">How many trees each member has before the present one.</param>
/// <param name="length">The length of a histogram.</param>
/// <param name="requests">One for each member.</param>
internal sealed class GrowTask(string key, int trees, int length, MemberRequest[] requests) : ShardTask<TableShard, MemberReply[]>
{
    /// <summary>Makes the task that rebuilds a shard's state. It stays on the coordinator.</summary>
    public Func<ShardTask>? Restart { get; init; }

    public override long ReplyBytes =>
        sizeof(int) + requests.Sum(request => sizeof(long) * (3 + ((length + 1L) * request.Nodes.Length) + (request.Values?.Length ?? 0)));

    public override bool AddsInAnyOrder => true;

    protected override long Cost(TableShard shard) => (long)shard.Rows.Features.Count * (8 + shard.Rows.Features.Width) * requests.Length;

    protected override MemberReply[]? Run(TableShard shard) => RunInto(shard, Array.ConvertAll(requests, request =>
        new MemberReply(Array.ConvertAll(request.Nodes, _ => Histograms.Rent(length)), new long[1 + (request.Values?.Length ?? 0)])));

    protected override MemberReply[]? RunInto(TableShard shard, MemberReply[] total) =>
        BoostingShard.TryGrow(shard, key, trees, (state, m) => Grow(state.Members[m], requests[m], total[m])) ? total : null;

    protected override MemberReply[] Add(MemberReply[] total, MemberReply[] part)
    {
        foreach ((MemberReply sum, MemberReply addend) in total.Zip(part))
        {
            Histograms.Add(sum.Counts, addend.Counts);
            for (int i = 0; i < sum.Histograms.Length; i++)
            {
                Histograms.Add(sum.Histograms[i], addend.Histograms[i]);
                Histograms.Return(addend.Histograms[i]);
            }
        }

        return total;
    }

    protected override ShardTask Recovery() => Restart?.Invoke() ?? base.Recovery();

    private static void Grow(MemberShard member, MemberRequest request, MemberReply reply)
    {
        member.Split(request.Splits);
        if (request.Values is { } values)
        {
            for (int node = 0; node < values.Length; node++)
            {
                reply.Counts[1 + node] += member.RowsOf(node);
            }

            member.EndTree(values);
        }

        reply.Counts[0] += member.HeldOutLoss;
        for (int i = 0; i < request.Nodes.Length; i++)
        {
            member.AddHistogram(request.Nodes[i], reply.Histograms[i]);
        }
    }
}
