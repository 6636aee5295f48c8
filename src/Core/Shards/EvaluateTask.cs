using DistOpt.Core.Models;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>A finished model's sums over all rows. The AUC is left at zero: see <see cref="ExactAuc"/>.</summary>
internal sealed class EvaluateTask(Model model, int sums, float[]? thresholds = null) : SumTask<TableShard>
{
    public override long ReplyBytes => sizeof(int) + (sizeof(double) * (long)sums);

    /// <summary>A large model may take seconds over one shard. It has effect only in the caller's process.</summary>
    public CancellationToken Stop { get; init; }

    protected override long Cost(TableShard shard) => model.CostOf(shard.Rows.Features);

    protected override double[] Run(TableShard shard)
    {
        double[] totals = new double[shard.Layout.Count];
        float[] scores = new float[Scorer.Block * model.Outputs];
        var head = Head.For(shard.Layout);
        head.Cutoffs?.Thresholds = thresholds!;
        var block = new RowBlock();
        ReadOnlySpan<RowRange> all = new StratifiedSampler(shard.Rows.StratumStarts).All;
        while (block.MoveNext(all, shard.Rows))
        {
            Stop.ThrowIfCancellationRequested();
            model.Score(shard.Rows.Features, block.Rows, scores);
            head.Accumulate(block, scores, totals);
        }

        return totals;
    }
}
