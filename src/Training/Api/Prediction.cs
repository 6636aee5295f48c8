namespace DistOpt;

/// <summary>A model's decision on one row.</summary>
/// <param name="Label">The class decided, as the training data spells it. The requirements were counted on this.</param>
/// <param name="Score">
/// From 0 to 1: for the positive class if there are two, and otherwise for the class decided. It ranks rows, but is not a
/// calibrated probability: see <see cref="Classifier.PredictProbabilities"/>.
/// </param>
public readonly record struct Prediction(string Label, float Score);
