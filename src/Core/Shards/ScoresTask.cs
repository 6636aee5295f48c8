using DistOpt.Core.Models;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>A row's score, and its weight, which is negative for the first class and zero if it has no label.</summary>
internal readonly record struct ScoredRow(float Score, float SignedWeight) : IComparable<ScoredRow>
{
    public int CompareTo(ScoredRow other) =>
        Score == other.Score ? SignedWeight.CompareTo(other.SignedWeight) : Score.CompareTo(other.Score);
}

/// <summary>A two-class model's scores on one page of each shard's rows.</summary>
/// <param name="model">What scores the rows.</param>
/// <param name="first">The page's first row in each shard.</param>
/// <param name="count">Its length.</param>
internal sealed class ScoresTask(Model model, int first, int count) : ShardTask<TableShard, List<ScoredRow>>
{
    public override long ReplyBytes => sizeof(int) + (2L * sizeof(float) * count);

    protected override long Cost(TableShard shard) => model.CostOf(shard.Rows.Features);

    protected override List<ScoredRow> Run(TableShard shard)
    {
        RowRange[] page =
        [
            .. from range in new StratifiedSampler(shard.Rows.StratumStarts).All.ToArray()
               let start = Math.Max(range.Start, first)
               let length = (int)Math.Min(range.Start + range.Count, (long)first + count) - start
               where length > 0
               select range with { Start = start, Count = length },
        ];
        List<ScoredRow> rows = [];
        float[] scores = new float[Scorer.Block];
        var block = new RowBlock();
        while (block.MoveNext(page, shard.Rows))
        {
            model.Score(shard.Rows.Features, block.Rows, scores);
            foreach (RowRange piece in block.Pieces)
            {
                int sign = shard.Layout.SignOf(piece.Stratum);
                for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                {
                    rows.Add(new ScoredRow(scores[i], sign * (float)block.WeightOf(piece, i)));
                }
            }
        }

        return rows;
    }

    protected override List<ScoredRow> Add(List<ScoredRow> total, List<ScoredRow> part)
    {
        total.AddRange(part);
        return total;
    }
}
