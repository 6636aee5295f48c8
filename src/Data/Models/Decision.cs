namespace DistOpt.Data.Models;

/// <summary>What a model makes of one row.</summary>
/// <param name="Class">An index into the model's classes.</param>
/// <param name="Score">As <see cref="Core.Models.Model.Predict"/> gives it.</param>
internal readonly record struct Decision(int Class, float Score);
