using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>What can be said after a miss. "Impossible" is said only with a proof.</summary>
internal static class Conflicts
{
    /// <summary>Null where only an undefined rate is to blame, which has a warning of its own.</summary>
    public static ClashResult? Of(JobRun run, IReadOnlyList<RequirementResult> found)
    {
        PreparedJob job = run.Job;
        if (job.IsMetBy(run.Chosen))
        {
            return null;
        }

        IReadOnlyList<Requirement> stated = job.Spec.Requirements;
        IReadOnlyList<int> clash = job.Impossible.Count > 0 ? job.Impossible : run.Conflict?.Suspects ?? [];
        return new ClashResult(
            [.. clash.Select(r => stated[r].Text)],
            job.Impossible.Count > 0,
            [.. stated.Select((requirement, r) => Reached(requirement, found[r].Train!)).OfType<string>()]);
    }

    public static string Proof(IEnumerable<string> requirements) =>
        $"No model can meet {Together(requirements)} on the training rows: the counts of labels and groups rule it out.";

    public static IEnumerable<string> Describe(ClashResult clash, JobResult result)
    {
        if (clash.Proved)
        {
            yield return Proof(clash.Requirements);
        }
        else
        {
            string found = clash.Requirements switch
            {
                [] => "No model was found that meets all the requirements.",
                [string only] =>
                    $"No model was found that meets '{only}'{(result.Requirements.Count > 1 ? ", even on its own" : "")}.",
                _ => $"These clash: no model was found that meets {Together(clash.Requirements)}.",
            };
            string method = result.Method == "auto" ? "" : "method: auto, ";
            yield return $"{found} One may still exist: try {method}more features, more steps or a larger model.";
        }

        if (clash.Nearest.Count > 0)
        {
            yield return $"The nearest bounds reached together, which this model meets: {string.Join("; ", clash.Nearest)}.";
        }
    }

    private static string Together(IEnumerable<string> requirements) =>
        string.Join(" and ", requirements.Select(text => $"'{text}'")) + (requirements.Skip(1).Any() ? " together" : "");

    // Rounded outwards, so that the model meets the bound as printed. An undefined rate meets none.
    private static string? Reached(Requirement requirement, Measurement train) => train switch
    {
        { Met: true } => requirement.Text,
        { Value: { } value } when train.Groups.All(group => group.Value is not null) =>
            requirement.WithBound(Certificates.Outwards(value, requirement.IsCap)).Text,
        _ => null,
    };
}
