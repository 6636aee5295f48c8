namespace DistOpt.Core.Requirements;

/// <summary>How the groups' values become the one that is bounded.</summary>
internal enum Aggregate
{
    /// <summary>No groups.</summary>
    Overall,

    /// <summary>The largest minus the smallest, or the largest distance from the reference group.</summary>
    Gap,

    /// <summary>The smallest over the largest, or the worst of the other groups over the reference group.</summary>
    Ratio,

    /// <summary>The worst.</summary>
    Each,
}

/// <summary>A metric over the rows of a slice.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Metric">What is measured.</param>
/// <param name="Slice">Conditions that must all hold; empty for all rows.</param>
/// <param name="Reference">For churn and regression, the column of earlier decisions; for mean_change, of predictions.</param>
internal sealed record Quantity(string Text, Metric Metric, IReadOnlyList<Condition> Slice, string? Reference = null)
{
    /// <summary>For a decision rate, the class whose share is counted.</summary>
    public string? Class { get; init; }

    /// <summary>The number in the brackets of pinball, tweedie_deviance or share_above.</summary>
    public double? Parameter { get; init; }

    /// <summary>Decisions are counted where this share of the rows is positive; null for the model's own threshold.</summary>
    public double? Cutoff { get; init; }
}

/// <summary>One parsed rule, such as <c>gap(recall[age >= 60] by sex) &lt;= 0.02</c>.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Aggregate">How the groups are combined.</param>
/// <param name="Quantity">What is measured in each group.</param>
/// <param name="By">The columns whose crossed values are the groups.</param>
/// <param name="IsCap">True for &lt;=, false for >=.</param>
/// <param name="Bound">The number on the right.</param>
internal sealed record Requirement(
    string Text, Aggregate Aggregate, Quantity Quantity, IReadOnlyList<GroupKey> By, bool IsCap, double Bound)
{
    /// <summary>The group named after <c>vs</c>, by one value for each of <see cref="By"/>; usually empty.</summary>
    public ValueList<Literal> ReferenceGroup { get; init; } = [];

    /// <summary>Groups are compared only among rows that agree on these columns.</summary>
    public ValueList<GroupKey> Within { get; init; } = [];

    /// <summary>Whether a job's <c>cutoffs</c> derived it from one that the user stated.</summary>
    public bool IsImplied { get; init; }

    public bool ComparesGroups => Aggregate is Aggregate.Gap or Aggregate.Ratio;

    public bool HasReferenceGroup => ReferenceGroup.Count > 0;

    /// <summary>The comparisons that together hold of the reference group's rows.</summary>
    public IEnumerable<Comparison> ReferenceComparisons() => By.Zip(ReferenceGroup).SelectMany(pair => pair.First.Selecting(pair.Second));
}

/// <summary>What training optimises.</summary>
internal sealed record Objective(Quantity Quantity, bool Maximize)
{
    public static Objective Error { get; } = new(new Quantity("error", Metric.Error, []), Maximize: false);

    public static Objective Rmse { get; } = new(new Quantity("rmse", Metric.Rmse, []), Maximize: false);
}
