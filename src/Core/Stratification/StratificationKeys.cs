using DistOpt.Core.Requirements;

namespace DistOpt.Core.Stratification;

/// <summary>What must be known of a row, beside its label, to count an objective and some requirements.</summary>
/// <param name="Groups">Columns whose values or bands name groups.</param>
/// <param name="Conditions">Comparisons that slices and reference groups are made of.</param>
/// <param name="Decisions">Columns that hold some system's decisions, spelt as labels are.</param>
internal sealed record StratificationKeys(
    IReadOnlyList<GroupKey> Groups, IReadOnlyList<Comparison> Conditions, IReadOnlyList<string> Decisions)
{
    /// <summary>Those of <see cref="Groups"/> that are named only after <c>within</c>. They remain features.</summary>
    public IReadOnlyList<GroupKey> WithinOnly { get; init; } = [];

    /// <summary>For each column in whose blanks some requirement sees a group, that requirement without them.</summary>
    public IReadOnlyDictionary<string, string> WithoutBlanks { get; init; } = new Dictionary<string, string>();

    public bool CountsCost { get; init; }

    /// <summary>Whether some requirement needs no label, so that rows with none count too.</summary>
    public bool KeepsUnlabelled { get; init; }

    /// <summary>The prices of mistakes, which ingest fills in if some quantity is a cost.</summary>
    public Costs? Costs { get; init; }

    /// <summary>What is measured of a regression, its objective first; empty if the label names classes.</summary>
    public IReadOnlyList<Quantity> Amounts { get; init; } = [];

    /// <summary>The column of an earlier model's predictions, if a change from them is measured.</summary>
    public string? Earlier { get; init; }

    /// <summary>The <see cref="Amounts"/> should the label turn out to have too many numbers; empty if the job needs classes.</summary>
    public IReadOnlyList<Quantity> AmountsByDefault { get; init; } = [];

    public static StratificationKeys Of(Objective objective, IReadOnlyList<Requirement> requirements)
    {
        Quantity[] quantities = [objective.Quantity, .. requirements.Select(requirement => requirement.Quantity)];
        GroupKey[] by = [.. requirements.SelectMany(requirement => requirement.By).Distinct()];
        GroupKey[] within = [.. requirements.SelectMany(requirement => requirement.Within).Except(by)];
        IEnumerable<Comparison> sliced = quantities.SelectMany(quantity => quantity.Slice).SelectMany(part => part.Comparisons());
        ILookup<bool, string> references = quantities.Where(quantity => quantity.Reference is not null)
            .ToLookup(one => one.Metric.IsOfRegression(), one => one.Reference!);
        bool isOpen = objective is { Quantity: { Metric: Metric.Error, Slice: [] } }
            && requirements.All(requirement => requirement.Quantity.Metric.IsOfRegression());
        return new StratificationKeys(
            [.. by, .. within],
            [.. sliced.Union(requirements.SelectMany(requirement => requirement.ReferenceComparisons()))],
            [.. references[false].Distinct()])
        {
            Amounts = objective.Quantity.Metric.IsOfRegression() ? quantities : [],
            AmountsByDefault = isOpen ? [Objective.Rmse.Quantity, .. quantities[1..]] : [],
            Earlier = references[true].Distinct().ToArray() is [_, _, ..] several
                ? throw new InputException($"mean_change takes one column in a job, and this names {MessageText.List(several)}.")
                : references[true].FirstOrDefault(),
            WithinOnly = within,
            WithoutBlanks = requirements.SelectMany(rule => rule.By.Concat(rule.Within), (rule, key) => (Rule: rule, key.Column))
                .Where(use => use.Rule.CountsBlanksOf(use.Column)).DistinctBy(use => use.Column)
                .ToDictionary(use => use.Column, use => use.Rule.WithoutBlanksOf(use.Column)),
            KeepsUnlabelled = requirements.Any(requirement => !requirement.Quantity.Metric.NeedsLabels()),
            CountsCost = quantities.Any(quantity => quantity.Metric == Metric.Cost),
        };
    }
}
