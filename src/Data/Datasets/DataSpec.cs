using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets;

/// <summary>The <c>data:</c> part of a job.</summary>
/// <param name="Train">Paths, globs or folders.</param>
/// <param name="Label">The label column.</param>
internal sealed record DataSpec(IReadOnlyList<string> Train, string Label)
{
    public IReadOnlyList<string> Test { get; init; } = [];

    /// <summary>The share of the training file to keep as test rows.</summary>
    public double? Holdout { get; init; }

    public string? Positive { get; init; }

    /// <summary>The only columns to learn from; null for all that have no other role.</summary>
    public IReadOnlyList<string>? Features { get; init; }

    public IReadOnlyList<string> Ignore { get; init; } = [];

    /// <summary>Columns to one-hot encode even though they hold numbers.</summary>
    public IReadOnlyList<string> Categorical { get; init; } = [];

    public string? Weight { get; init; }

    public ReadOptions Read { get; init; } = ReadOptions.Detect;
}
