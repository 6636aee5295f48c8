using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>One score, which the <see cref="Link"/> turns into a prediction. The sums are of each <see cref="Statistic"/>.</summary>
internal sealed class RegressionHead(SumLayout layout, RegressionLayout regression) : Head
{
    private readonly double[] _predictions = new double[Scorer.Block];
    private readonly RowAmounts[] _amounts = new RowAmounts[Scorer.Block];

    [MethodImpl(Lanes.Hot)]
    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        Predict(block, scores);
        for (int k = 0; k < regression.Statistics.Length; k++)
        {
            Statistic statistic = regression.Statistics[k];
            bool needsLabels = statistic.Metric.NeedsLabels();
            foreach (ref readonly RowRange piece in block.Pieces)
            {
                if (needsLabels && !layout.IsLabelled(piece.Stratum))
                {
                    continue;
                }

                double total = 0, squares = 0, cubes = 0;
                for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                {
                    double value = statistic.At(_predictions[i], _amounts[i]), weighted = block.WeightOf(piece, i) * value;
                    (total, squares, cubes) = (total + weighted, squares + (weighted * value), cubes + (weighted * value * value));
                }

                int sum = regression.SumOf(k, piece.Stratum);
                sums[sum] += total;
                sums[sum + layout.Strata] += squares;
                sums[sum + (2 * layout.Strata)] += cubes;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        Predict(block, scores);
        Array.Clear(slopes, 0, Lanes.Padded(block.Count));
        (Link link, double width) = (regression.Link, regression.Width);
        for (int k = 0; k < regression.Statistics.Length; k++)
        {
            Statistic statistic = regression.Statistics[k];
            foreach (ref readonly RowRange piece in block.Pieces)
            {
                double factor = weighting[regression.SumOf(k, piece.Stratum)];
                for (int i = piece.Start; factor != 0 && i < piece.Start + piece.Count; i++)
                {
                    double p = _predictions[i], slope = statistic.SlopeAt(p, _amounts[i], width) * link.SlopeAt(p, _amounts[i].Exposure);
                    slopes[i] += (float)(factor * block.WeightOf(piece, i) * slope);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Predict(RowBlock block, float[] scores)
    {
        ReadOnlySpan<RowAmounts> amounts = block.ShardAmounts;
        ReadOnlySpan<int> rows = block.Rows;
        Link link = regression.Link;
        for (int i = 0; i < rows.Length; i++)
        {
            _amounts[i] = amounts[rows[i]];
            _predictions[i] = link.Predict(scores[i], _amounts[i].Exposure);
        }
    }
}
