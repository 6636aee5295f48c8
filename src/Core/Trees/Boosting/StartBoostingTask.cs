using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>Bins a shard's rows, unless they are binned, and scores them with the trees so far, unless it has done so.</summary>
/// <param name="plan">What is boosted.</param>
/// <param name="grown">Each member's trees so far.</param>
internal sealed class StartBoostingTask(BoostingPlan plan, Ensemble[] grown) : SumTask<TableShard>
{
    public override long ReplyBytes => sizeof(int);

    public override bool AddsInAnyOrder => true;

    protected override long Cost(TableShard shard) =>
        shard.Rows.Features.Count * ((16L * plan.Binning.Inputs.Length) + grown.Sum(member => member.Nodes));

    protected override double[] Run(TableShard shard)
    {
        if (shard.Find<BoostingShard>(plan.Key)?.Members.Any(member => member.Trees != grown[0].Trees.Count) == true)
        {
            shard.Evict<BoostingShard>();
        }

        // A job has one binning, so its key is a constant.
        BinnedRows binned = shard.Cached("", () => new BinnedRows(shard.Rows.Features, plan.Binning));
        shard.Cached(plan.Key, () =>
        {
            ITargetRows? target = plan.Target is null ? null
                : shard.Layout.Regression is { } regression ? new AmountRows(shard.Rows, plan.Target, plan.Units, regression.Loss)
                : new TargetRows(shard.Rows, plan.Target, plan.Units);
            return new BoostingShard(
                plan, [.. plan.Members.Zip(grown, (fold, trees) => new MemberShard(shard, binned, target, plan, fold, trees))]);
        });
        return [];
    }
}
