using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Shards;

/// <summary>
/// Each stratum's weight by score, from which the counts at any of a range of thresholds follow without another pass.
/// Edges lie at ±2^(k/8) for scores from 2⁻⁹ to 2⁵ in size, and at zero: finest where the threshold is now.
/// </summary>
internal static class ScoreHistogram
{
    public const int Bins = 2 * PerSide;

    // A float's exponent and first three bits number its bin.
    private const int DroppedBits = 20;
    private const int PerSide = (14 * 8) + 1;
    private const int Smallest = ((127 - 9) * 8) - 1;

    /// <summary>The score between <paramref name="bin"/> and the one below it.</summary>
    public static double LowerEdge(int bin) =>
        bin == PerSide ? 0 : Math.Sign(bin - PerSide) * BitConverter.Int32BitsToSingle((Smallest + Math.Abs(bin - PerSide)) << DroppedBits);

    [MethodImpl(Lanes.Hot)]
    public static void Add(RowBlock block, float[] scores, double[] histograms)
    {
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            Span<double> histogram = histograms.AsSpan(piece.Stratum * Bins, Bins);
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                int size =
                    Math.Clamp(((BitConverter.SingleToInt32Bits(scores[i]) & int.MaxValue) >> DroppedBits) - Smallest, 0, PerSide - 1);
                histogram[PerSide + (size ^ (scores[i] > 0 ? 0 : -1))] += block.WeightOf(piece, i);
            }
        }
    }
}
