using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Results;

/// <summary>A trained model's status, and what its requirements' results say of new rows.</summary>
internal static class NewRowVerdict
{
    /// <summary>No verdict stands above evidence against it, so test rows can overturn even a certificate.</summary>
    public static JobStatus StatusOf(IReadOnlyList<RequirementResult> requirements, double? chance, HoldsOn holdsOn)
    {
        JobStatus counted = Verdict.StatusOf(requirements);
        bool isCertified = requirements.Any(requirement => requirement.Certificate is not null);
        bool isShown = (isCertified || chance >= Outlook.Enough) && !requirements.Any(requirement => requirement.Contradicted == true);
        return counted == JobStatus.Met && (holdsOn == HoldsOn.New || isCertified) && !isShown ? JobStatus.Unproven : counted;
    }

    /// <summary>Rounded down, so that the figure shown and the status agree.</summary>
    public static double Rounded(double chance) => Math.Floor((1000 * chance) + 1e-9) / 1000;

    /// <param name="requirement">Its counts.</param>
    /// <param name="outlook">Its chance.</param>
    /// <param name="isLow">Whether to say what the rows do support.</param>
    /// <param name="trainingRows">How many there are.</param>
    public static RequirementResult With(RequirementResult requirement, RequirementOutlook outlook, bool isLow, long trainingRows) =>
        requirement with
        {
            Chance = Rounded(outlook.Chance),
            Supported = isLow
                ? new SupportResult(double.IsFinite(outlook.Bound) ? outlook.Bound : null, TwoDigits(outlook.Growth * trainingRows))
                : null,
        };

    private static long? TwoDigits(double? rows) =>
        rows is { } count && Math.Pow(10, Math.Max(Math.Floor(Math.Log10(count)) - 1, 0)) is var unit
            ? (long)(Math.Ceiling(count / unit) * unit)
            : null;
}
