namespace DistOpt.Core.Results;

/// <summary>How far the features stand in for one group.</summary>
/// <param name="Group">Such as "sex = Female".</param>
/// <param name="IsFeature">Whether the model reads the group's own column.</param>
/// <param name="Revealed">How well the features together tell the group from the other rows: an AUC on held-out rows.</param>
/// <param name="Columns">The columns that reveal most, or that the rules lean on most.</param>
internal sealed record ProxyResult(string Group, bool IsFeature, double Revealed, IReadOnlyList<ProxyColumn> Columns)
{
    /// <summary>
    /// By how much the rules raise the group's share of decisions for <see cref="Class"/>, less what they do for the other rows.
    /// Null with no model to compare with.
    /// </summary>
    public double? Shift { get; init; }

    /// <summary>The positive class, or among many the one whose share the rules shift most.</summary>
    public string? Class { get; init; }
}

/// <param name="Name">The column.</param>
/// <param name="Revealed">The same AUC from this column alone.</param>
/// <param name="Lean">This column's share of the shift; null where there is next to none.</param>
internal sealed record ProxyColumn(string Name, double Revealed, double? Lean);
