using DistOpt.Core.Results;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>A result in plain words, the verdict first.</summary>
internal static class Verdict
{
    public static JobStatus StatusOf(IReadOnlyList<RequirementResult> requirements) =>
        requirements.Any(requirement => requirement.Train?.Met != true) ? JobStatus.Missed
        : requirements.Any(requirement => requirement.Certificate is { Certified: false }) ? JobStatus.Uncertified
        : JobStatus.Met;

    public static IEnumerable<string> Of(JobResult result) =>
        [Headline(result), .. Details(result, WhyUncertified), .. Costs(result), .. Prices(result)];

    /// <summary>A level of confidence, such as "95%".</summary>
    public static string Level(double? confidence) => Invariant($"{100 * confidence:0.####}%");

    /// <summary>What follows from the verdict: the assumption, or what went wrong and what it would take.</summary>
    /// <param name="result">A finished job or an audit.</param>
    /// <param name="uncertified">What to say of a requirement that is not certified.</param>
    public static IEnumerable<string> Details(JobResult result, Func<RequirementResult, string> uncertified)
    {
        foreach (string line in result.Clash is { } clash ? Conflicts.Describe(clash, result) : [])
        {
            yield return line;
        }

        foreach (RequirementResult requirement in result.Status == JobStatus.Uncertified ? result.Requirements : [])
        {
            if (requirement.Certificate is { Certified: false })
            {
                yield return uncertified(requirement);
            }
        }

        if (result.Confidence is not null && result.Status != JobStatus.Missed)
        {
            yield return Certificates.Assumption(result.Data?.Entity)
                + (result.Method is null ? " The rows must have had no part in making or choosing the model." : "");
        }

        if (result.Requirements.Where(found => found is { Train.Met: true, Test.Met: false }).ToArray() is [_, ..] failing)
        {
            yield return $"On the test rows it fails {Listed(failing)}.";
        }
    }

    private static string Headline(JobResult result)
    {
        string rows = result.Method is null ? "these rows" : "the training rows";
        return result switch
        {
            { Requirements: [] } => "There are no requirements.",
            { Status: JobStatus.Missed } =>
                $"MISSED on {rows}: {Listed(result.Requirements.Where(requirement => requirement.Train?.Met != true))}.",
            { Status: JobStatus.Uncertified } =>
                $"UNCERTIFIED: every requirement holds on {rows}, but not all are shown to hold on new rows "
                + $"with {Level(result.Confidence)} confidence.",
            { Confidence: not null } => $"Met and certified: every requirement holds on {rows}, "
                + $"and with {Level(result.Confidence)} confidence on new rows.",
            _ => $"Met: every requirement holds on {rows}.",
        };
    }

    private static IEnumerable<string> Costs(JobResult result)
    {
        if (result is not { Status: not JobStatus.Missed, Objective: { Train: { } ours } objective })
        {
            yield break;
        }

        if (Baseline("unconstrained") is { } free)
        {
            yield return Cost(free) > 0.00005
                ? Invariant($"The requirements cost {Cost(free):0.0000} of {objective.Name}: ")
                    + Invariant($"{ours:0.0000} against {free:0.0000} without them.")
                : Invariant($"The requirements cost nothing: {objective.Name} is {ours:0.0000}, and {free:0.0000} without them.");
        }

        // Training rows flatter a flexible model with or without requirements, and can hide what they cost.
        if (objective.Test is { } tested && Named("unconstrained")?.Test is { } testedFree)
        {
            yield return Invariant($"On the test rows {objective.Name} is {tested:0.0000}, and {testedFree:0.0000} without them.");
        }

        if (Baseline("uncertified") is { } stated && Cost(stated) > 0.00005)
        {
            yield return Invariant($"The margin for the certificate accounts for {Cost(stated):0.0000}.");
        }

        ObjectiveResult? Named(string name) => result.Baselines.FirstOrDefault(baseline => baseline.Name == name)?.Objective;

        double? Baseline(string name) => Named(name)?.Train;

        double Cost(double other) => objective.Maximize ? other - ours : ours - other;
    }

    private static IEnumerable<string> Prices(JobResult result) =>
        from requirement in result.Requirements
        where requirement.Price is { Binds: true }
        select Invariant($"'{requirement.Text}' binds: loosening it by {requirement.Price!.Loosening} would gain ")
            + Invariant($"{requirement.Price.Qualifier} {requirement.Price.Gain:0.0000} of {result.Objective?.Name}.");

    private static string WhyUncertified(RequirementResult requirement) => $"'{requirement.Text}' "
        + (Certificates.Printed(requirement) is { } limit
            ? Invariant($"can be certified only at {limit:0.0000}")
            : "cannot be certified")
        + $". {requirement.Certificate!.Reason}";

    private static string Listed(IEnumerable<RequirementResult> requirements) =>
        string.Join("; ", requirements.Select(requirement => requirement.Text));
}
