using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>Whether one rule will hold for new rows, how sure that is, and what to do if not.</summary>
/// <param name="Tone">Good only if no figure of the rule counts against it.</param>
/// <param name="Word">For a badge.</param>
/// <param name="Sentences">They start with the rule.</param>
internal sealed record RuleVerdict(Tone Tone, string Word, string Sentences)
{
    // What the status asks of all the rules together.
    private const double Likely = 0.8;

    public static string CountedRows(JobResult result) => result.Method is null ? "the audited rows" : "the training rows";

    public static string Show(RequirementResult rule, Measurement? measured) => UnitOf(rule).Show(measured?.Value, rule.Bound);

    public static RuleVerdict Of(JobResult result, RequirementResult rule)
    {
        string name = $"'{rule.Text}'", rows = CountedRows(result);
        string expected = rule.Validation?.Value is null ? "" : $" Expect about {Show(rule, rule.Validation)}.";
        string unlucky = rule.Test switch
        {
            { Met: false } when IsUndefined(rule.Test) => " The test rows cannot check it, since a rate is undefined there.",
            { Met: false } => $" On the test rows it is {Show(rule, rule.Test)}, a miss that chance can explain.",
            _ => "",
        };
        string beyond = rule.Test is { Met: false, Value: not null } ? $" On the test rows it is {Show(rule, rule.Test)}." : "";
        return rule switch
        {
            { Watch.Alarm: { } alarm } => new(Tone.Bad, "alarm", $"{name} {Describe(alarm, rule, result.Over!.Column)}"),
            { Watch: not null } => new(Tone.Good, "no alarm", $"{name} raises no alarm. Over the whole log it is {Show(rule, rule.Train)}"
                + (rule.Train!.Met ? "."
                    : IsUndefined(rule.Train) ? ", and a rate has no rows yet."
                    : ", beyond the bound, but no stretch of the log proves a lapse yet.")),
            { Train: null or { Met: false } } => new(Tone.Bad, "missed", rule.Train is null || IsUndefined(rule.Train)
                ? $"{name} is missed: a rate is undefined on {rows}."
                : $"{name} is missed: on {rows} it is {Show(rule, rule.Train)}."),
            _ when result.HoldsOn == HoldsOn.Training && rule.Certificate is null =>
                new(Tone.Good, "holds", $"{name} holds on {rows}, at {Show(rule, rule.Train)}.{beyond}"),
            { Contradicted: true } => new(Tone.Unsure, "likely to fail",
                $"{name} fails on the test rows, at {Show(rule, rule.Test)}, by more than chance explains. If those rows are later or "
                + "drawn differently, expect new ones to be too: train on rows like them, or name the column of dates in data.time."),
            { Certificate.Certified: true } => new(Tone.Good, "certified",
                $"{name} is certified: for new rows it is {Limit(rule)}, with {Verdict.Level(result.Confidence)} confidence.{unlucky}"),
            { Certificate: { } certificate } => new(Tone.Unsure, "not certified", $"{name} is not certified. "
                + (certificate.Limit is null ? "" : $"What these rows do certify is {Limit(rule)}. ") + certificate.Reason + beyond),
            { Chance: >= Likely and double chance } => new(Tone.Good, "should hold",
                $"{name} should hold for new rows: the chance is {Verdict.Chance(chance)}.{expected}{unlucky}"),
            { Chance: { } chance } => new(Tone.Unsure, chance < 0.5 ? "likely to fail" : "unproven",
                $"{name} {(chance < 0.5 ? "is likely to fail" : "may not hold")} for new rows: the chance that it holds is "
                + $"{Verdict.Chance(chance)}.{expected}{beyond} {Advice(result, rule)}"),
            { Validation.Met: false } or { Test.Met: false } =>
                new(Tone.Unsure, "unproven", $"{name} holds on {rows}, but may not for new rows.{expected}{beyond}"),
            _ => new(Tone.Good, "holds", $"{name} holds on {rows}, at {Show(rule, rule.Train)}."),
        };
    }

    /// <summary>What loosening a rule that binds would gain.</summary>
    public static string Gain(JobResult result, RequirementResult rule) =>
        $"Loosening it by {UnitOf(rule).Difference.Exact(rule.Price!.Loosening)} would improve {result.Objective!.Name} by "
        + $"{rule.Price.Qualifier} {Unit.Of(result.Objective).Difference.Show(rule.Price.Gain)}.";

    private static Unit UnitOf(RequirementResult rule) => Unit.Of(RequirementParser.Parse(rule.Text));

    private static bool IsUndefined(Measurement measured) => measured.Value is null || measured.Groups.Any(group => group.Value is null);

    private static string Limit(RequirementResult rule) =>
        $"{(RequirementParser.Parse(rule.Text).IsCap ? "at most" : "at least")} {UnitOf(rule).Show(Certificates.Printed(rule))}";

    private static string Advice(JobResult result, RequirementResult rule)
    {
        Requirement requirement = RequirementParser.Parse(rule.Text);
        string supported = rule.Supported?.Bound is { } bound
            ? $"These rows support a bound of {UnitOf(rule).Show(Certificates.Outwards(bound, requirement.IsCap))}. "
            : "";
        return supported + (rule.Supported?.Rows is { } rows
            ? Invariant($"The stated bound would take about {rows:N0} training rows at today's mix of groups, ")
                + Invariant($"where there are {result.Data?.TrainRows:N0}.")
            : $"Loosen the bound{(requirement.By.Count > 0 ? ", merge small groups" : "")} or find better features.");
    }

    private static string Describe(AlarmResult alarm, RequirementResult rule, string column)
    {
        string groups = alarm.Groups switch
        {
            [string only] => $" for {MessageText.Quote(only)}",
            [string high, string low] => $", with {MessageText.Quote(high)} above {MessageText.Quote(low)}",
            _ => "",
        };
        return Invariant($"has stopped holding{groups}. The alarm came at {column} = {alarm.At}, after {alarm.Row:N0} rows. ")
            + $"The lapse began at about {alarm.Since}, and from then to the alarm the value was "
            + $"{UnitOf(rule).Show(alarm.Value, rule.Bound)}. Find what changed, and train again on recent rows.";
    }
}
