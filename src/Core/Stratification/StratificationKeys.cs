using DistOpt.Core.Requirements;

namespace DistOpt.Core.Stratification;

/// <summary>What must be known of a row, beside its label, to count an objective and some requirements.</summary>
/// <param name="Groups">Columns whose values name groups.</param>
/// <param name="Conditions">Comparisons that slices are made of.</param>
/// <param name="Decisions">Columns that hold some system's decisions, spelt as labels are.</param>
internal sealed record StratificationKeys(IReadOnlyList<string> Groups, IReadOnlyList<Comparison> Conditions, IReadOnlyList<string> Decisions)
{
    public static StratificationKeys Of(Objective objective, IReadOnlyList<Requirement> requirements)
    {
        Quantity[] quantities = [objective.Quantity, .. requirements.Select(requirement => requirement.Quantity)];
        return new StratificationKeys(
            [.. requirements.SelectMany(requirement => requirement.By).Distinct()],
            [.. quantities.SelectMany(quantity => quantity.Slice).Distinct()],
            [.. quantities.Select(quantity => quantity.Reference).OfType<string>().Distinct()]);
    }
}
