namespace DistOpt.Core.Calibration;

/// <summary>
/// For two classes: the second one's logit is a rising, piecewise-linear function of the output, and flat beyond the outputs seen.
/// With two knots this is Platt scaling (Platt, 1999).
/// </summary>
/// <param name="knots">Outputs, strictly ascending.</param>
/// <param name="logits">The logit at each.</param>
internal sealed class LogitSpline(float[] knots, float[] logits) : Calibrator
{
    public float[] Knots => knots;

    public float[] Logits => logits;

    public override void Apply(ReadOnlySpan<float> outputs, Span<float> probabilities)
    {
        double logit = logits[0];
        for (int k = 1; k < knots.Length; k++)
        {
            logit += ((double)logits[k] - logits[k - 1]) * Ramp(outputs[0], knots[k - 1], knots[k]);
        }

        probabilities[0] = (float)(1 / (1 + Math.Exp(logit)));
        probabilities[1] = (float)(1 / (1 + Math.Exp(-logit)));
    }

    /// <summary>Rises from 0 to 1 between two knots.</summary>
    public static double Ramp(double output, double low, double high) => Math.Clamp((output - low) / (high - low), 0, 1);
}
