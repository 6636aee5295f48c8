using DistOpt.Core.Rows;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>How many rows have each one-hot and each sparse feature. Dense features are left at zero.</summary>
internal sealed class FeatureCountsTask(int features) : SumTask<TableShard>
{
    public override long ReplyBytes => sizeof(int) + (sizeof(double) * (long)features);

    public override bool AddsInAnyOrder => true;

    protected override long Cost(TableShard shard) =>
        features + shard.Rows.Features.Codes.Length + shard.Rows.Features.SparseIndices.Length;

    protected override double[] Run(TableShard shard) => RunInto(shard, new double[features]);

    protected override double[] RunInto(TableShard shard, double[] total)
    {
        FeatureRows rows = shard.Rows.Features;
        foreach (int feature in rows.Codes.Span)
        {
            total[feature]++;
        }

        foreach (int feature in rows.SparseIndices.Span)
        {
            total[feature]++;
        }

        return total;
    }
}
