namespace DistOpt.Core.Rows;

/// <summary>What a regression knows of a row beside its features.</summary>
/// <param name="Label">The amount to predict; 0 if the row has none.</param>
/// <param name="Exposure">What the prediction is proportional to; 1 if the job has no such column.</param>
/// <param name="Earlier">An earlier model's prediction; 0 unless a change from it is measured.</param>
internal readonly record struct RowAmounts(float Label, float Exposure, float Earlier);
