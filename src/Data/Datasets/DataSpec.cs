using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets;

/// <summary>The <c>data:</c> part of a job.</summary>
/// <param name="Train">Paths, globs or folders.</param>
/// <param name="Label">The label column.</param>
internal sealed record DataSpec(IReadOnlyList<string> Train, string Label)
{
    /// <summary>In place of the label column's name, in an audit that has none.</summary>
    public const string NoLabel = "";

    /// <summary>For audits: whether a table may lack the label column.</summary>
    public bool LabelIsOptional { get; init; }

    public IReadOnlyList<string> Test { get; init; } = [];

    /// <summary>The share of the training file to keep as test rows.</summary>
    public double? Holdout { get; init; }

    /// <summary>The rows of the training file to keep as test rows, in place of a share.</summary>
    public RowFilter? HoldoutSlice { get; init; }

    /// <summary>A column whose equal values mark rows that are not independent, such as one person's.</summary>
    public string? Entity { get; init; }

    /// <summary>A column of dates or numbers. Validation fits on earlier rows and counts later ones.</summary>
    public string? Time { get; init; }

    /// <summary>The job's <c>costs:</c>. They stand here because a price may be a column.</summary>
    public Costs? Costs { get; init; }

    public string? Positive { get; init; }

    /// <summary>The only columns to learn from; null for all that have no other role.</summary>
    public IReadOnlyList<string>? Features { get; init; }

    public IReadOnlyList<string> Ignore { get; init; } = [];

    /// <summary>Columns to one-hot encode even though they hold numbers.</summary>
    public IReadOnlyList<string> Categorical { get; init; } = [];

    /// <summary>A feature's values that fewer training rows have are pooled. Null for 10, or 1% of the rows if that is fewer.</summary>
    public int? MinCategoryRows { get; init; }

    public string? Weight { get; init; }

    /// <summary>A column that a regression's prediction is proportional to.</summary>
    public string? Exposure { get; init; }

    /// <summary>A column of another model's probabilities or amounts, to which training learns a correction.</summary>
    public string? BaseScore { get; init; }

    /// <summary>Whether the user vouches that its model has not seen these rows' labels.</summary>
    public bool BaseScoreIsUnseen { get; init; }

    public IReadOnlyList<Membership> Memberships { get; init; } = [];

    /// <summary>The images that a torch model learns from, in place of any other column.</summary>
    public ImageSpec? Image { get; init; }

    public ReadOptions Read { get; init; } = ReadOptions.Detect;
}
