namespace DistOpt.Experiments.Problems;

/// <summary>
/// At each threshold θ, the signed difference between two cohorts' means of σ(s − θ): their smoothed positive rates.
/// </summary>
internal sealed class RateGaps(float[] thresholds)
{
    private const int WorthAQuadrature = 16;

    public int Count => thresholds.Length;

    public void Tally(Scored first, Scored second, Span<double> gaps)
    {
        Add(first, 1, gaps);
        Add(second, -1, gaps);
    }

    public void AddSlopes(Scored first, Scored second, ReadOnlySpan<double> weights)
    {
        for (int t = 0; t < thresholds.Length; t++)
        {
            if (weights[t] != 0)
            {
                Sigmoids.AddSlopes(first.Scores, thresholds[t], (float)(weights[t] / first.Count), first.Slopes);
                Sigmoids.AddSlopes(second.Scores, thresholds[t], (float)(-weights[t] / second.Count), second.Slopes);
            }
        }
    }

    private void Add(Scored cohort, int sign, Span<double> gaps)
    {
        Quadrature? nodes = cohort.Count > 0 && thresholds.Length >= WorthAQuadrature ? Quadrature.Of(cohort.Scores) : null;
        for (int t = 0; cohort.Count > 0 && t < thresholds.Length; t++)
        {
            gaps[t] += sign * (nodes?.MeanSigmoid(thresholds[t]) ?? Sigmoids.Sum(cohort.Scores, [], thresholds[t]) / cohort.Count);
        }
    }
}
