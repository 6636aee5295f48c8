using DistOpt.Core.Validation;

namespace DistOpt.Core.Calibration;

/// <summary>For more than two classes: p = softmax(scale·outputs + biases) (Guo et al., 2017; Alexandari et al., 2020).</summary>
internal sealed class TemperatureScaling(float scale, float[] biases) : Calibrator
{
    private const int Iterations = 16;
    private const double MostScale = 100;

    public float Scale => scale;

    public float[] Biases => biases;

    /// <summary>Alternates a Newton step on the scale with a step that brings each class's mean probability to its share.</summary>
    public static TemperatureScaling Of(ScoreSample sample)
    {
        var fitted = new TemperatureScaling(1, new float[sample.Width]);
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            fitted = fitted.Improve(sample, movesScale: iteration % 2 == 0);
        }

        return fitted;
    }

    public override void Apply(ReadOnlySpan<float> outputs, Span<float> probabilities)
    {
        double most = double.NegativeInfinity, total = 0;
        for (int k = 0; k < biases.Length; k++)
        {
            most = Math.Max(most, ((double)scale * outputs[k]) + biases[k]);
        }

        for (int k = 0; k < biases.Length; k++)
        {
            total += probabilities[k] = (float)Math.Exp(((double)scale * outputs[k]) + biases[k] - most);
        }

        for (int k = 0; k < biases.Length; k++)
        {
            probabilities[k] = (float)(probabilities[k] / total);
        }
    }

    private TemperatureScaling Improve(ScoreSample sample, bool movesScale)
    {
        // One row's worth of the labels is spread over all classes, which keeps the fit finite where they do not overlap.
        double smoothing = 1.0 / (sample.Rows.Count + 2), slope = 0, curvature = 0;
        (double[] observed, double[] expected) = (new double[sample.Width], new double[sample.Width]);
        float[] probabilities = new float[sample.Width];
        foreach ((int i, SampledRow row) in sample.Rows.Index())
        {
            ReadOnlySpan<float> outputs = sample.OutputsOf(i);
            Apply(outputs, probabilities);
            double mean = 0, square = 0;
            for (int k = 0; k < outputs.Length; k++)
            {
                double target = (smoothing / outputs.Length) + (k == row.Label ? 1 - smoothing : 0);
                observed[k] += row.Weight * target;
                expected[k] += row.Weight * probabilities[k];
                slope += row.Weight * (probabilities[k] - target) * outputs[k];
                mean += (double)probabilities[k] * outputs[k];
                square += (double)probabilities[k] * outputs[k] * outputs[k];
            }

            curvature += row.Weight * (square - (mean * mean));
        }

        if (movesScale)
        {
            double next = curvature > 0 ? Math.Clamp(scale - (slope / curvature), scale / 2, Math.Min(2 * scale, MostScale)) : scale;
            return new TemperatureScaling((float)next, biases);
        }

        return new TemperatureScaling(
            scale, [.. biases.Select((bias, k) => (float)(bias + Math.Log(observed[k] / (expected[k] + 1e-30))))]);
    }
}
