using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>
/// Adds to a two-class head the decisions s > τ at each cut-off, where τ is the quantile of the scores that leaves the cut-off's share
/// above it. The surrogate is σ(s − τ). Since τ follows the scores, a weighting w of the strata gives a row the slope
/// <code>σ′(s − τ)·(w − w̄),  where w̄ = Σ w·σ′ / Σ σ′ over the rows.</code>
/// </summary>
internal sealed class CutoffHead(SumLayout layout, Head head) : Head
{
    private readonly RowBlock _block = new();
    private readonly float[] _scores = new float[Scorer.Block];
    private readonly float[] _values = new float[Scorer.Block];

    // For each cut-off, each stratum's Σ σ′.
    private readonly double[][] _densities = Array.ConvertAll(layout.Cutoffs, _ => new double[layout.Strata]);

    public override CutoffHead Cutoffs => this;

    public float[] Thresholds { get; set; } = [];

    /// <summary>Sets the thresholds by some rows' scores.</summary>
    /// <param name="selection">The rows.</param>
    /// <param name="rows">Their shard.</param>
    /// <param name="score">Writes a block's scores.</param>
    /// <param name="differentiates">Whether slopes will be asked for.</param>
    public void Place(ReadOnlySpan<RowRange> selection, ShardRows rows, Action<RowBlock, float[]> score, bool differentiates)
    {
        using var sample = new WeightedScores(selection);
        for (_block.Rewind(); _block.MoveNext(selection, rows);)
        {
            score(_block, _scores);
            sample.Add(_block, _scores);
        }

        Thresholds = sample.Thresholds(layout.Cutoffs);
        Array.ForEach(_densities, Array.Clear);
        int first = 0;
        for (_block.Rewind(); differentiates && _block.MoveNext(selection, rows); first += _block.Count)
        {
            sample.Scores.Slice(first, _block.Count).CopyTo(_scores);
            for (int cutoff = 0; cutoff < Thresholds.Length; cutoff++)
            {
                FillSlopes(_block, _scores, cutoff);
                for (int profile = 0; profile < layout.Profiles; profile++)
                {
                    _block.InProfile(profile).AddByStratum(_values, _densities[cutoff]);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        head.Accumulate(block, scores, sums);
        for (int cutoff = 0; cutoff < layout.Cutoffs.Length; cutoff++)
        {
            for (int i = 0; i < block.Count; i += Lanes.Count)
            {
                Vector<int> positive = Vector.GreaterThan(new Vector<float>(scores, i), new Vector<float>(Thresholds[cutoff]));
                (Vector.AsVectorSingle(positive) & Vector<float>.One).CopyTo(_values, i);
            }

            block.AddByStratum(_values, sums.AsSpan(layout.DecidedAt(cutoff, 0)));
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        head.Differentiate(block, scores, weighting, slopes);
        for (int cutoff = 0; cutoff < layout.Cutoffs.Length; cutoff++)
        {
            ReadOnlySpan<double> costs = weighting.AsSpan(layout.DecidedAt(cutoff, 0), layout.Strata);
            if (!costs.ContainsAnyExcept(0))
            {
                continue;
            }

            double mean = Vectors.Dot(costs, _densities[cutoff]) / Math.Max(_densities[cutoff].Sum(), double.Epsilon);
            FillSlopes(block, scores, cutoff);
            foreach (ref readonly RowRange piece in block.Pieces)
            {
                double cost = costs[piece.Stratum] - mean;
                for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                {
                    slopes[i] += (float)(cost * block.WeightOf(piece, i)) * _values[i];
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void FillSlopes(RowBlock block, float[] scores, int cutoff)
    {
        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            Vector<float> p = Lanes.Sigmoid(new Vector<float>(scores, i) - new Vector<float>(Thresholds[cutoff]));
            (p * (Vector<float>.One - p)).CopyTo(_values, i);
        }
    }
}
