using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>
/// The AUC of a shard's rows, P(s⁺ > s⁻), and the slopes of its surrogate, minus the mean of ln(1 + e^(s⁻ − s⁺)) over
/// all pairs. Both come from each class's histogram of scores, so they cost a pass over the rows, not over the pairs.
/// </summary>
internal sealed class ScoreRanks(SumLayout layout)
{
    private const float Range = 16;
    private const int Bins = 4096;

    // The surrogate is smooth, so a coarser grid with linear interpolation serves for its slopes.
    private const int Knots = 129;
    private const float KnotSpacing = 2 * Range / (Knots - 1);

    private static readonly double[] PairSlopes =
        [.. Enumerable.Range(1 - Knots, (2 * Knots) - 1).Select(distance => 1 / (1 + Math.Exp(distance * KnotSpacing)))];

    private readonly double[][] _bins = [new double[Bins + 1], new double[Bins + 1]];
    private readonly double[][] _knots = [new double[Knots + 1], new double[Knots + 1]];
    private readonly double[][] _slopes = [new double[Knots + 1], new double[Knots + 1]];

    [MethodImpl(Lanes.Hot)]
    public void Add(RowBlock block, float[] scores)
    {
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            if (!layout.IsLabelled(piece.Stratum))
            {
                continue;
            }

            double[] bins = _bins[layout.Labels[piece.Stratum]], knots = _knots[layout.Labels[piece.Stratum]];
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                double weight = block.WeightOf(piece, i);
                float place = Place(scores[i]), above = place - (int)place;
                bins[(int)(place * (Bins / (Knots - 1)))] += weight;
                knots[(int)place] += weight * (1 - above);
                knots[(int)place + 1] += weight * above;
            }
        }
    }

    /// <summary>The AUC of the rows added, with scores in one bin as ties. Readies the slopes, and forgets the rows.</summary>
    [MethodImpl(Lanes.Hot)]
    public double Conclude()
    {
        double negatives = 0, positives = 0, wins = 0;
        for (int bin = 0; bin <= Bins; bin++)
        {
            wins += _bins[1][bin] * (negatives + (_bins[0][bin] / 2));
            (negatives, positives) = (negatives + _bins[0][bin], positives + _bins[1][bin]);
        }

        double perPair = negatives * positives > 0 ? 1 / (negatives * positives) : 0;
        Array.Clear(_slopes[1]);
        for (int negative = 0; negative < Knots; negative++)
        {
            ReadOnlySpan<double> byPositive = PairSlopes.AsSpan(Knots - 1 - negative, Knots);
            _slopes[0][negative] = -perPair * Vectors.Dot(byPositive, _knots[1]);
            Vectors.Blend(1, _slopes[1].AsSpan(0, Knots), perPair * _knots[0][negative], byPositive);
        }

        for (int label = 0; label < 2; label++)
        {
            Array.Clear(_bins[label]);
            Array.Clear(_knots[label]);
        }

        return perPair > 0 ? wins * perPair : 0.5;
    }

    /// <summary>Adds <paramref name="factor"/> times the surrogate's derivative in each score.</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddSlopes(RowBlock block, float[] scores, double factor, float[] slopes)
    {
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            if (!layout.IsLabelled(piece.Stratum))
            {
                continue;
            }

            double[] table = _slopes[layout.Labels[piece.Stratum]];
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                float place = Place(scores[i]);
                slopes[i] += (float)(factor * block.WeightOf(piece, i) * double.Lerp(
                    table[(int)place], table[(int)place + 1], place - (int)place));
            }
        }
    }

    private static float Place(float score) => score > -Range ? (float.MinNative(score, Range) + Range) / KnotSpacing : 0;
}
