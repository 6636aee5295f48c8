using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>
/// Two classes, where a mistake on each row has its own price c. To the sums of <see cref="SigmoidHead"/> it adds c for each
/// mistake. With y = ±1, that sum's surrogates are c·σ(−ys) and c·ln(1 + e^(−ys)).
/// </summary>
internal sealed class PricedHead(SumLayout layout) : Head
{
    private readonly SigmoidHead _unpriced = new(layout);
    private readonly float[] _probabilities = new float[Scorer.Block];

    [MethodImpl(Lanes.Hot)]
    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        _unpriced.Accumulate(block, scores, sums);
        ReadOnlySpan<float> prices = block.ShardPrices;
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            bool isPositive = layout.Labels[piece.Stratum] == 1;
            double total = 0;
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                total += (scores[i] > 0) == isPositive ? 0 : block.WeightOf(piece, i) * prices[block.Rows[i]];
            }

            sums[layout.PricedMistakes(piece.Stratum)] += total;
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        _unpriced.Differentiate(block, scores, weighting, slopes);
        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            Lanes.Sigmoid(new Vector<float>(scores, i)).CopyTo(_probabilities, i);
        }

        ReadOnlySpan<float> prices = block.ShardPrices;
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            int label = layout.Labels[piece.Stratum];
            double smooth = (1 - (2 * label)) * weighting[layout.PricedMistakes(piece.Stratum)];
            double convex = weighting[layout.PricedLogLoss(piece.Stratum)];
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                double p = _probabilities[i];
                slopes[i] += (float)(block.WeightOf(piece, i) * prices[block.Rows[i]] * ((smooth * p * (1 - p)) + (convex * (p - label))));
            }
        }
    }
}
