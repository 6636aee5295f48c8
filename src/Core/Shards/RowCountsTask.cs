using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>For each stratum, the number of selected rows, and with weights w and prices c their Σw, Σw², Σwc and Σwc².</summary>
internal sealed class RowCountsTask(RowSelection rows, int strata) : SumTask<TableShard>
{
    private const int Totals = 5;

    public override long ReplyBytes => sizeof(int) + (sizeof(double) * Totals * (long)strata);

    public static RowCountsTask Read(WireReader reader) => new(reader.Value<RowSelection>(), reader.Value<int>());

    public static StratumCounts CountsOf(double[] reply)
    {
        double[][] totals = [.. reply.Chunk(reply.Length / Totals)];
        return new StratumCounts(Array.ConvertAll(totals[0], count => (long)count), totals[1])
        {
            SquaredWeights = totals[2],
            Prices = totals[3],
            SquaredPrices = totals[4],
        };
    }

    public override void Write(WireWriter writer)
    {
        writer.Value(rows);
        writer.Value(strata);
    }

    protected override long Cost(TableShard shard) => shard.Rows.Weights.Length + shard.Rows.Prices.Length;

    protected override double[] Run(TableShard shard)
    {
        double[] totals = new double[Totals * strata];
        ReadOnlySpan<float> weights = shard.Rows.Weights.Span, prices = shard.Rows.Prices.Span;
        foreach (RowRange range in rows.RangesIn(shard))
        {
            int step = weights.IsEmpty && prices.IsEmpty ? range.Count : 1;
            for (int row = range.Start; row < range.Start + range.Count; row += step)
            {
                double weight = weights.IsEmpty ? 1 : weights[row], price = prices.IsEmpty ? 0 : prices[row];
                ReadOnlySpan<double> own = [1, weight, weight * weight, weight * price, weight * price * price];
                for (int i = 0; i < Totals; i++)
                {
                    totals[(i * strata) + range.Stratum] += step * own[i];
                }
            }
        }

        return totals;
    }
}
