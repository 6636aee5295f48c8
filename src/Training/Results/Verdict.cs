using DistOpt.Core;
using DistOpt.Core.Results;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>The plain answer that the terminal, the pages and <c>result.json</c> all lead with.</summary>
internal static class Verdict
{
    private const int MostRulesListed = 8;

    public static JobStatus StatusOf(IReadOnlyList<RequirementResult> requirements) =>
        requirements.Any(requirement => requirement.Train?.Met != true) ? JobStatus.Missed
        : requirements.Any(requirement => requirement.Certificate is { Certified: false }) ? JobStatus.Uncertified
        : JobStatus.Met;

    public static JobResult Answered(JobResult result) => result with { Answer = Of(result) };

    /// <param name="result">A finished job or an audit.</param>
    public static AnswerResult Of(JobResult result)
    {
        RuleVerdict[] rules = [.. result.Requirements.Select(requirement => RuleVerdict.Of(result, requirement))];
        (Tone tone, string headline) = result.Over is null ? Headline(result, rules) : HeadlineOfLog(result);
        if (tone == Tone.Good && result.WarningCodes.Contains(ResultWarnings.NearlyConstantCode))
        {
            (tone, headline) = (Tone.Unsure, $"{headline}, but nearly everyone gets the same answer");
        }

        return new AnswerResult(tone, headline, [.. Listed(rules), .. Notes(result, rules), .. CostWording.Of(result)]);
    }

    /// <summary>The warnings that the answer does not already give.</summary>
    public static string[] OtherWarnings(JobResult result) =>
    [
        .. result.CodedWarnings.Where(warning => warning.Code is not ("missed-on-validation" or "missed-on-test"))
            .Select(warning => warning.Text),
    ];

    /// <summary>A level of confidence, such as "95%".</summary>
    public static string Level(double? confidence) => Invariant($"{100 * confidence:0.####}%");

    /// <summary>An estimated chance. It is rounded down, so that one just short of a threshold does not seem to reach it.</summary>
    public static string Chance(double chance) => chance switch
    {
        > 0.99 => "over 99%",
        < 0.01 => "under 1%",
        _ => Invariant($"{Math.Floor((100 * chance) + 1e-9)}%"),
    };

    private static (Tone, string) Headline(JobResult result, RuleVerdict[] rules)
    {
        (int count, string rows, string level) = (rules.Length, RuleVerdict.CountedRows(result), Level(result.Confidence));
        string all = count switch { 1 => "the requirement", 2 => "both requirements", _ => Invariant($"all {count} requirements") };
        all += result.Uncounted is null ? "" : " given for this audit";
        string hold = count == 1 ? "holds" : "hold";
        int missed = result.Requirements.Count(requirement => requirement.Train?.Met != true);
        return result switch
        {
            { Requirements: [] } => (Tone.Good, "There are no requirements to meet"),
            { Status: JobStatus.Missed } => (Tone.Bad, missed == count
                ? $"Missed: {all} {(count == 1 ? "fails" : "fail")} on {rows}"
                : Invariant($"Missed: {missed} of the {count} requirements {(missed == 1 ? "fails" : "fail")} on {rows}")),
            { Status: not JobStatus.Met } when result.Requirements.FirstOrDefault(rule => rule.Contradicted == true) is { } refuted =>
                (Tone.Unsure, $"{result.Status}: {refuted.Text} fails on the test rows, at {RuleVerdict.Show(refuted, refuted.Test)}"),
            { Status: JobStatus.Uncertified } =>
                (Tone.Unsure, $"Uncertified: {all} {hold} on {rows}, but that is not shown for new rows with {level} confidence"),
            { Status: JobStatus.Unproven } => (Tone.Unsure, result.Chance is { } low
                ? $"Unproven: the chance that {all} {hold} for new rows is {(low < 0.01 ? "" : "only ")}{Chance(low)}"
                : $"Unproven: {all} {hold} on {rows}, and nothing shows that for new rows"),
            { Confidence: not null } => (Tone.Good, $"Met and certified: {all} {hold} for new rows, with {level} confidence"),
            { HoldsOn: HoldsOn.New, Chance: { } chance } =>
                (Tone.Good, $"Met: {all} should hold for new rows, with a chance of {Chance(chance)}"),
            _ when Array.Exists(rules, rule => rule.Tone != Tone.Good) =>
                (Tone.Unsure, $"Met: {all} {hold} on {rows}, but not on rows that the model was not fitted to"),
            _ => (Tone.Good, $"Met: {all} {hold} on {rows}"),
        };
    }

    private static (Tone, string) HeadlineOfLog(JobResult result) =>
        result.Requirements.Where(rule => rule.Watch?.Alarm is not null).MinBy(rule => rule.Watch!.Alarm!.Row) is { } first
            ? (Tone.Bad, $"Alarm: {first.Text} had stopped holding by {result.Over!.Column} = {first.Watch!.Alarm!.At}")
            : (Tone.Good, "No alarm: the log does not show that any requirement has stopped holding");

    // Of many rules, those in doubt come first.
    private static IEnumerable<string> Listed(RuleVerdict[] rules)
    {
        if (rules.Length <= MostRulesListed)
        {
            return rules.Select(rule => rule.Sentences);
        }

        RuleVerdict[] worstFirst = [.. rules.OrderByDescending(rule => rule.Tone)];
        IEnumerable<string> others = worstFirst[MostRulesListed..].CountBy(rule => rule.Word)
            .Select(word => Invariant($"{word.Key}: {word.Value:N0}"));
        return [.. worstFirst[..MostRulesListed].Select(rule => rule.Sentences), $"Of the other rules, {string.Join("; ", others)}."];
    }

    private static IEnumerable<string> Notes(JobResult result, RuleVerdict[] rules)
    {
        foreach (string line in result.Clash is { } clash ? Conflicts.Describe(clash, result) : [])
        {
            yield return line;
        }

        if (result is { Status: JobStatus.Unproven, Chance: not null } && Array.TrueForAll(rules, rule => rule.Tone == Tone.Good))
        {
            yield return "Each rule is likely to hold, but too often one of them will not. Add rows, or loosen or drop the least sure.";
        }

        if (result.Data?.Memberships is { } memberships)
        {
            yield return $"Rows count in the groups of {MessageText.List(memberships)} by their probabilities. The verdict speaks of those "
                + "probabilities, which usually understate the gap between the true groups.";
        }

        if (result.Uncounted is [_, ..] own)
        {
            yield return $"The rules given with --require replaced the model's own, so these were not counted: {string.Join("; ", own)}.";
        }

        if (result.Over is { } over)
        {
            yield return $"While every requirement holds, the chance of ever raising an alarm is at most {Level(over.Risk)}, "
                + "however often the growing log is audited. A small or recent lapse may not show yet.";
        }
        else if (result is { Confidence: not null, Status: not JobStatus.Missed })
        {
            yield return Certificates.Assumption(result.Data?.Entity)
                + (result.Method is null ? " The rows must have had no part in making or choosing the model." : "");
        }
        else if (result is { HoldsOn: HoldsOn.New, Chance: not null, Status: not JobStatus.Missed })
        {
            yield return "A chance is an estimate, for rows drawn as the training rows were"
                + (result.Data?.Time is { } time ? $", with the changes seen over {MessageText.Quote(time)}." : ".");
        }
        else if (result is { HoldsOn: HoldsOn.Training, Requirements.Count: > 0 })
        {
            yield return "The job takes the training rows as the whole population, so nothing is claimed of new rows.";
        }
    }
}
