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
    public static Requirement WithBound(this Requirement requirement, double bound) =>
        RequirementParser.Parse(
            Invariant($"{requirement.Subject()} {(requirement.IsCap ? "<=" : ">=")} {bound:0.###############}"));

    /// <summary>Whether both quantities are taken over the same slice, for the same class and earlier decisions.</summary>
    public static bool HasTheRowsOf(this Quantity quantity, Quantity other) =>
        quantity.Reference == other.Reference && quantity.Class == other.Class && quantity.Parameter == other.Parameter
        && AreSameSet(quantity.Slice, other.Slice);

    public static bool HasTheGroupsOf(this Requirement requirement, Requirement other) =>
        AreSameSet(requirement.By, other.By) && AreSameSet(requirement.Within, other.Within)
        && AreSameSet(requirement.ReferenceComparisons(), other.ReferenceComparisons());

    /// <summary>Whether the two differ in their bounds at most.</summary>
    public static bool LimitsTheSameAs(this Requirement requirement, Requirement other) =>
        requirement.Aggregate == other.Aggregate && requirement.IsCap == other.IsCap
        && requirement.Quantity.Metric == other.Quantity.Metric && requirement.Quantity.HasTheRowsOf(other.Quantity)
        && requirement.HasTheGroupsOf(other);

    private static string Spell(IEnumerable<GroupKey> keys) => string.Join(", ", keys.Select(key => key.Spell()));

    private static bool AreSameSet<T>(IEnumerable<T> some, IEnumerable<T> others) =>
        some.All(others.Contains) && others.All(some.Contains);
}
