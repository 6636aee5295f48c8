namespace DistOpt;

/// <summary>What one column adds to a decision's margin.</summary>
/// <param name="Column">The column's name.</param>
/// <param name="Value">Positive if it pushes towards the class decided.</param>
public readonly record struct ColumnContribution(string Column, double Value);

/// <summary>
/// Why a row got its decision: <see cref="Baseline"/> and the <see cref="Contributions"/> add up to <see cref="Margin"/>.
/// </summary>
public sealed class Explanation
{
    internal Explanation(Prediction prediction, double margin, double baseline, IReadOnlyList<ColumnContribution> contributions) =>
        (Prediction, Margin, Baseline, Contributions) = (prediction, margin, baseline, contributions);

    /// <summary>The decision.</summary>
    public Prediction Prediction { get; }

    /// <summary>
    /// How far the model favours the class decided over the next best, in logits. With two classes it is the absolute logit of the score.
    /// </summary>
    public double Margin { get; }

    /// <summary>The same difference for an average training row.</summary>
    public double Baseline { get; }

    /// <summary>
    /// The largest first. They are Shapley values for a linear model and for trees, and an approximation of them for a perceptron.
    /// </summary>
    public IReadOnlyList<ColumnContribution> Contributions { get; }
}

/// <summary>A decision, with calibrated probabilities.</summary>
public sealed class CalibratedPrediction
{
    internal CalibratedPrediction(Prediction prediction, float[] probabilities) =>
        (Prediction, Probabilities) = (prediction, probabilities);

    /// <summary>The decision. The requirements set its threshold, so it need not be the likeliest class.</summary>
    public Prediction Prediction { get; }

    /// <summary>One for each of <see cref="Classifier.Classes"/>.</summary>
    public IReadOnlyList<float> Probabilities { get; }
}
