using System.Text.Json;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>The plain answer of a sweep, made of its points' own.</summary>
internal static class FrontierVerdict
{
    public static FrontierResult Answered(FrontierResult frontier) => frontier with { Answer = Of(frontier) };

    /// <summary>Gives a point what the sweep shows of its result.</summary>
    /// <param name="point">The point.</param>
    /// <param name="result">Its model's.</param>
    /// <param name="swept">The index of the requirement that is swept.</param>
    public static FrontierPoint Describing(this FrontierPoint point, JobResult result, int swept) => point with
    {
        Chance = result.Chance,
        ValidationValue = result.Requirements[swept].Validation?.Value,
        Limit = Certificates.Printed(result.Requirements[swept]),
        Answer = Verdict.Of(result),
    };

    /// <summary>A point of a stored sweep may have only its status.</summary>
    public static AnswerResult Of(FrontierPoint point) => point.Answer ?? new(
        point.Status switch { JobStatus.Met => Tone.Good, JobStatus.Missed => Tone.Bad, _ => Tone.Unsure }, $"{point.Status}", []);

    public static AnswerResult Of(FrontierResult frontier)
    {
        int met = frontier.Points.Count(point => point.Status == JobStatus.Met);
        string verb = met == 1 ? "is" : "are";
        string claim = frontier.Confidence is not null ? $"{verb} certified for new rows"
            : frontier.Points.Any(point => point.Chance is not null) && !IsOfTrainingRows(frontier.Job) ? "should hold for new rows"
            : $"{verb} met";
        Tone tone = frontier.Points.Select(point => Of(point).Tone).Distinct().ToArray() is [Tone ofAll] ? ofAll : Tone.Unsure;
        return new AnswerResult(tone, Invariant($"{met} of {frontier.Points.Count} bounds {claim}"), [.. Lines(frontier)]);
    }

    private static bool IsOfTrainingRows(JsonElement job) =>
        job.TryGetProperty("holds_on", out JsonElement rows) && rows.ValueEquals("training");

    private static IEnumerable<string> Lines(FrontierResult frontier)
    {
        Requirement swept = RequirementParser.Parse(frontier.Requirement);
        var unit = Unit.Of(swept);
        string[] others = frontier.Job.TryGetProperty("require", out JsonElement rules)
            ? [.. rules.EnumerateArray().Where((_, r) => r + 1 != frontier.RequirementNumber).Select(rule => $"'{rule.GetString()}'")]
            : [];
        yield return $"A model was trained for each bound on {swept.Subject()}."
            + (others.Length == 0 ? "" : $" Each must also meet {string.Join(" and ", others)}.");
        foreach (FrontierPoint point in frontier.Points)
        {
            yield return $"At {unit.Exact(point.Bound)}. {Of(point).Headline}.";
        }

        if (frontier.Confidence is not null)
        {
            string choice = frontier.Points.Any(point => point.Status == JobStatus.Met) ? ", so any that is certified may be chosen" : "";
            yield return $"The bounds share the risk, and all their limits hold together with {Verdict.Level(frontier.Confidence)} "
                + $"confidence{choice}. {Certificates.Assumption(frontier.Data.Entity)}";
        }
    }
}
