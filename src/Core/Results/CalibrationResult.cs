namespace DistOpt.Core.Results;

/// <summary>
/// How well the probabilities match what happened, on a sample of validation scores. The event is the positive class; among more than
/// two classes, it is that the decision is right.
/// </summary>
/// <param name="Overall">All rows.</param>
/// <param name="Bins">The rows in ten parts of equal weight, by rising probability.</param>
/// <param name="Groups">The values or bands of each column that the requirements group by.</param>
internal sealed record CalibrationResult(
    GroupCalibration Overall, IReadOnlyList<CalibrationBin> Bins, IReadOnlyList<GroupCalibration> Groups);

/// <param name="Predicted">The mean probability of the event.</param>
/// <param name="Observed">How often it happened.</param>
internal sealed record CalibrationBin(double Predicted, double Observed);

/// <param name="Name">Such as "sex = Female".</param>
/// <param name="Rows">The rows sampled.</param>
/// <param name="Predicted">The mean probability of the event.</param>
/// <param name="Observed">How often it happened.</param>
/// <param name="Error">The expected calibration error: the mean distance between the two over the group's own ten bins.</param>
internal sealed record GroupCalibration(string Name, long Rows, double Predicted, double Observed, double Error);
