using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>
/// P(s⁺ > s⁻) + ½·P(s⁺ = s⁻) over all pairs of rows, by sorting their scores. For reports; training uses
/// <see cref="ScoreRanks"/>.
/// </summary>
internal static class ExactAuc
{
    public static double Of(IEnumerable<ShardRows> shards, Architecture architecture, SumLayout layout, double[] parameters)
    {
        var scorer = Scorer.For(architecture);
        scorer.Load(parameters);
        var block = new RowBlock();
        float[] scores = new float[Scorer.Block];
        List<(float Score, float SignedWeight)> rows = [];
        foreach (ShardRows shard in shards)
        {
            ReadOnlySpan<RowRange> all = new StratifiedSampler(shard.StratumStarts).All;
            for (block.Rewind(); block.MoveNext(all, shard);)
            {
                scorer.Forward(shard.Features, block.Rows, scores);
                foreach (RowRange piece in block.Pieces)
                {
                    for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                    {
                        rows.Add((scores[i], (float)block.WeightOf(piece, i) * ((2 * layout.Labels[piece.Stratum]) - 1)));
                    }
                }
            }
        }

        // Among equal scores the negatives sort first.
        rows.Sort();
        double negatives = 0, tied = 0, positives = 0, wins = 0;
        for (int i = 0; i < rows.Count; i++)
        {
            (float score, float weight) = rows[i];
            tied = i > 0 && score == rows[i - 1].Score ? tied : 0;
            if (weight < 0)
            {
                (negatives, tied) = (negatives - weight, tied - weight);
            }
            else
            {
                (positives, wins) = (positives + weight, wins + (weight * (negatives - (tied / 2))));
            }
        }

        return wins / (positives * negatives);
    }
}
