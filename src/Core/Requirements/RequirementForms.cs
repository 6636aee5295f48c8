using static System.FormattableString;

namespace DistOpt.Core.Requirements;

/// <summary>Compares and restates requirements by what they mean, however they were spelt.</summary>
internal static class RequirementForms
{
    /// <summary>The distance from the bound to the ideal value: 1 for a ratio or a floor, and 0 for any other cap.</summary>
    public static double Room(this Requirement requirement) => requirement switch
    {
        { Aggregate: Aggregate.Ratio } => Math.Abs(1 - requirement.Bound),
        { Aggregate: not Aggregate.Gap, Quantity.Metric: Metric.Balance } => Math.Max(Math.Abs(1 - requirement.Bound), 0.01),
        _ when requirement.Quantity.Metric.IsMeanOfAmounts() => Math.Abs(requirement.Bound),
        { IsCap: true } => requirement.Bound,
        _ => Math.Max(1 - requirement.Bound, 0),
    };

    /// <summary>Whether its value can exceed 1.</summary>
    public static bool CanExceedOne(this Requirement requirement) => requirement.Aggregate == Aggregate.Ratio
        ? requirement.HasReferenceGroup
        : requirement.Quantity.Metric is Metric.LogLoss or Metric.HingeLoss or Metric.Cost || requirement.Quantity.Metric.IsMeanOfAmounts();

    /// <summary>What stands left of the bound.</summary>
    public static string Subject(this Requirement requirement)
    {
        if (requirement.Aggregate == Aggregate.Overall)
        {
            return requirement.Quantity.Text;
        }

        string versus = requirement.HasReferenceGroup ? $" vs {string.Join(", ", requirement.ReferenceGroup)}" : "";
        string within = requirement.Within.Count > 0 ? $" within {Spell(requirement.Within)}" : "";
        string name = requirement.Aggregate.ToString().ToLowerInvariant();
        return $"{name}({requirement.Quantity.Text} by {Spell(requirement.By)}{versus}{within})";
    }

    /// <summary>Throws <see cref="InputException"/> for a bound that the requirement cannot have.</summary>
    public static Requirement WithBound(this Requirement requirement, double bound) => RequirementParser.Parse(requirement.TextWith(bound));

    /// <summary>The stated requirements, and then each gap and ratio of decisions again at each cut-off.</summary>
    public static Requirement[] AtCutoffs(this IEnumerable<Requirement> requirements, IReadOnlyList<double> cutoffs)
    {
        Requirement[] stated = [.. requirements.Where(rule => !rule.IsImplied)];
        return
        [
            .. stated,
            .. from rule in stated
               where rule is { ComparesGroups: true, Quantity.Cutoff: null } && rule.Quantity.Metric.CountsDecisions()
               from share in cutoffs
               let quantity = rule.Quantity with { Text = Invariant($"{rule.Quantity.Text} at cutoff {share:0.###############}") }
               select (rule with { Quantity = quantity }).WithBound(rule.Bound) with { IsImplied = true },
        ];
    }

    /// <summary>Whether the rows with no value in a column pass those parts of its slice that test that column alone.</summary>
    public static bool CountsBlanksOf(this Requirement requirement, string column) => requirement.Quantity.Slice
        .Where(part => part.Comparisons().All(test => test.Column == column))
        .All(part => part.Holds(test =>
            !test.IsOrdering && test.Values.Any(value => value.Text is GroupKey.Missing or "") != (test.Relation == Relation.NotEqual)));

    /// <summary>Its text, with a slice that leaves out the rows with no value in a column.</summary>
    public static string WithoutBlanksOf(this Requirement requirement, string column)
    {
        (Quantity quantity, string known) = (requirement.Quantity, $"{RequirementParser.Escape(column)} != \"{GroupKey.Missing}\"");
        int end = quantity.Cutoff is null ? quantity.Text.Length : quantity.Text.LastIndexOf(" at ", StringComparison.OrdinalIgnoreCase);
        string text = quantity.Slice is [] ? quantity.Text.Insert(Math.Max(end, 0), $"[{known}]")
            : quantity.Text.Insert(quantity.Text.LastIndexOf(']'), $") and {known}").Insert(quantity.Text.IndexOf('[') + 1, "(");
        return (requirement with { Quantity = quantity with { Text = text } }).TextWith(requirement.Bound);
    }

    /// <summary>Whether both are taken over the same slice, for the same class, earlier decisions and cut-off.</summary>
    public static bool HasTheRowsOf(this Quantity quantity, Quantity other) =>
        quantity.Reference == other.Reference && quantity.Class == other.Class && quantity.Parameter == other.Parameter
        && quantity.Cutoff == other.Cutoff && AreSameSet(quantity.Slice, other.Slice);

    public static bool HasTheGroupsOf(this Requirement requirement, Requirement other) =>
        AreSameSet(requirement.By, other.By) && AreSameSet(requirement.Within, other.Within)
        && AreSameSet(requirement.ReferenceComparisons(), other.ReferenceComparisons());

    /// <summary>Whether the two differ in their bounds at most.</summary>
    public static bool LimitsTheSameAs(this Requirement requirement, Requirement other) =>
        requirement.Aggregate == other.Aggregate && requirement.IsCap == other.IsCap
        && requirement.Quantity.Metric == other.Quantity.Metric && requirement.Quantity.HasTheRowsOf(other.Quantity)
        && requirement.HasTheGroupsOf(other);

    private static string TextWith(this Requirement requirement, double bound) =>
        Invariant($"{requirement.Subject()} {(requirement.IsCap ? "<=" : ">=")} {bound:0.###############}");

    private static string Spell(IEnumerable<GroupKey> keys) => string.Join(", ", keys.Select(key => key.Spell()));

    private static bool AreSameSet<T>(IEnumerable<T> some, IEnumerable<T> others) =>
        some.All(others.Contains) && others.All(some.Contains);
}
