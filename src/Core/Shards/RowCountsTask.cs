using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>
/// For each stratum, with the selected rows' memberships p, weights w and prices c: Σp, Σwp, Σw²p, Σwpc, Σwpc² and Σ(wp)².
/// </summary>
internal sealed class RowCountsTask(RowSelection rows, int strata) : SumTask<TableShard>
{
    private const int Totals = 6;

    public override long ReplyBytes => sizeof(int) + (sizeof(double) * Totals * (long)strata);

    public static StratumCounts CountsOf(double[] reply)
    {
        double[][] totals = [.. reply.Chunk(reply.Length / Totals)];
        return new StratumCounts(Array.ConvertAll(totals[0], count => (long)Math.Round(count)), totals[1])
        {
            SquaredWeights = totals[2],
            Prices = totals[3],
            SquaredPrices = totals[4],
            SquaredShares = totals[5],
        };
    }

    protected override long Cost(TableShard shard) => shard.Rows.Weights.Length + shard.Rows.Prices.Length + shard.Rows.Memberships.Length;

    protected override double[] Run(TableShard shard)
    {
        double[] totals = new double[Totals * strata];
        ReadOnlySpan<float> weights = shard.Rows.Weights.Span, prices = shard.Rows.Prices.Span, shares = shard.Rows.Memberships.Span;
        int profiles = shard.Layout.Profiles;
        foreach (RowRange range in rows.RangesIn(shard))
        {
            int step = weights.IsEmpty && prices.IsEmpty && shares.IsEmpty ? range.Count : 1;
            for (int row = range.Start; row < range.Start + range.Count; row += step)
            {
                double weight = weights.IsEmpty ? 1 : weights[row], price = prices.IsEmpty ? 0 : prices[row];
                for (int profile = 0; profile < profiles; profile++)
                {
                    double share = shares.IsEmpty ? 1 : shares[(row * profiles) + profile], part = (float)(weight * share);
                    ReadOnlySpan<double> own = [share, part, part * weight, part * price, part * price * price, part * part];
                    for (int i = 0; i < Totals; i++)
                    {
                        totals[(i * strata) + range.Stratum + profile] += step * own[i];
                    }
                }
            }
        }

        return totals;
    }
}
