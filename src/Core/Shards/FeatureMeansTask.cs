using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>The mean over all rows of each dense and one-hot feature, which are the first <paramref name="features"/>.</summary>
internal sealed class FeatureMeansTask(int features) : SumTask<TableShard>
{
    public override long ReplyBytes => sizeof(int) + (sizeof(double) * (long)features);

    protected override long Cost(TableShard shard) => features + shard.Rows.Features.Codes.Length + shard.Rows.Features.Dense.Length;

    protected override double[] Run(TableShard shard)
    {
        FeatureRows rows = shard.Rows.Features;
        double[] sums = new double[features];
        for (ReadOnlySpan<float> dense = rows.Dense.Span; !dense.IsEmpty; dense = dense[rows.Layout.Dense..])
        {
            Vectors.AddTo(dense[..rows.Layout.Dense], sums);
        }

        foreach (int feature in rows.Codes.Span)
        {
            sums[feature]++;
        }

        return Array.ConvertAll(sums, sum => sum / shard.Place.TotalRows);
    }
}
