using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Experiments.Problems;

/// <summary>Φ = mean [1 − bᵢ·sᵢ]₊, where <paramref name="signs"/> holds each row's label b as ±1.</summary>
internal sealed class HingeLoss(float[] signs)
{
    [MethodImpl(Lanes.Hot)]
    public double Mean(Scored cohort)
    {
        Span<int> rows = cohort.Rows;
        Span<float> scores = cohort.Scores;
        double twice = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            float shortfall = 1 - (signs[rows[i]] * scores[i]);
            twice += shortfall + Math.Abs(shortfall);
        }

        return twice / (2 * Math.Max(rows.Length, 1));
    }

    [MethodImpl(Lanes.Hot)]
    public void WriteSlopes(Scored cohort, double weight)
    {
        Span<int> rows = cohort.Rows;
        Span<float> scores = cohort.Scores, slopes = cohort.Slopes;
        float half = (float)(-weight / (2 * rows.Length));
        for (int i = 0; weight != 0 && i < rows.Length; i++)
        {
            // Without a branch, which would be a coin toss.
            float sign = signs[rows[i]];
            slopes[i] = half * sign * (1 + MathF.CopySign(1, 1 - (sign * scores[i])));
        }
    }
}
