using DistOpt.Core.Validation;

namespace DistOpt.Core.Calibration;

/// <summary>Turns a model's outputs into a probability for each class. It has no part in the decisions.</summary>
internal abstract class Calibrator
{
    /// <summary>Fits one by the log loss on outputs for rows that the scoring model was not fitted to. Null if there are none.</summary>
    public static Calibrator? Fit(ScoreSample sample) =>
        !(sample.Rows.Sum(row => row.Weight) > 0) || !sample.Outputs.TrueForAll(float.IsFinite) ? null
        : sample.Width == 1 ? SplineFit.Of(sample)
        : TemperatureScaling.Of(sample);

    public abstract void Apply(ReadOnlySpan<float> outputs, Span<float> probabilities);
}
