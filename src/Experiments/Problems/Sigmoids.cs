using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Experiments.Problems;

/// <summary>Sums and slopes of σ(s − t) over many scores s.</summary>
internal static class Sigmoids
{
    // Few enough terms in a float32 lane to keep their digits.
    private const int Run = 256;

    /// <summary>Σᵢ wᵢ·σ(sᵢ − t); no weights means all are 1.</summary>
    [MethodImpl(Lanes.Hot)]
    public static double Sum(ReadOnlySpan<float> scores, ReadOnlySpan<float> weights, float t)
    {
        double sum = 0;
        int i = 0;
        while (i <= scores.Length - Lanes.Count)
        {
            Vector<float> lanes = default;
            for (int end = Math.Min(i + Run, scores.Length); i <= end - Lanes.Count; i += Lanes.Count)
            {
                Vector<float> sigmoid = Lanes.Sigmoid(Vector.LoadUnsafe(in scores[i]) - new Vector<float>(t));
                lanes += weights.IsEmpty ? sigmoid : sigmoid * Vector.LoadUnsafe(in weights[i]);
            }

            sum += Vector.Sum(lanes);
        }

        for (; i < scores.Length; i++)
        {
            sum += Of(scores[i] - t) * (weights.IsEmpty ? 1 : weights[i]);
        }

        return sum;
    }

    /// <summary>slopesᵢ += weight·σ′(sᵢ − t).</summary>
    [MethodImpl(Lanes.Hot)]
    public static void AddSlopes(ReadOnlySpan<float> scores, float t, float weight, Span<float> slopes)
    {
        slopes = slopes[..scores.Length];
        int i = 0;
        for (; i <= scores.Length - Lanes.Count; i += Lanes.Count)
        {
            Vector<float> e = Lanes.ExpOfMinusAbs(Vector.LoadUnsafe(in scores[i]) - new Vector<float>(t));
            Vector<float> above = e + Vector<float>.One;
            (Vector.LoadUnsafe(in slopes[i]) + (e * weight / (above * above))).StoreUnsafe(ref slopes[i]);
        }

        for (; i < scores.Length; i++)
        {
            float sigmoid = Of(-Math.Abs(scores[i] - t));
            slopes[i] += weight * sigmoid * (1 - sigmoid);
        }
    }

    private static float Of(float z) => 1 / (1 + MathF.Exp(-z));
}
