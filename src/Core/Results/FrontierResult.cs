using System.Globalization;
using System.Text;
using System.Text.Json;

namespace DistOpt.Core.Results;

/// <summary>The document in <c>frontier.json</c>. Scripts read it: add fields, but rename none.</summary>
internal sealed record FrontierResult
{
    public int FormatVersion { get; set; } = 1;

    /// <summary>The worst of its points'.</summary>
    public required JobStatus Status { get; init; }

    public AnswerResult? Answer { get; init; }

    /// <summary>The requirement that was swept, as the job states it.</summary>
    public required string Requirement { get; init; }

    /// <summary>Its place in the job, from 1.</summary>
    public required int RequirementNumber { get; init; }

    /// <summary>The level at which all the points' certificates hold together.</summary>
    public double? Confidence { get; init; }

    /// <summary>From the tightest bound to the loosest.</summary>
    public required IReadOnlyList<FrontierPoint> Points { get; init; }

    /// <summary>The objective with no requirements at all.</summary>
    public required ObjectiveResult Unconstrained { get; init; }

    /// <summary>The swept requirement's value there, on the training rows.</summary>
    public double? UnconstrainedValue { get; init; }

    public required DataSummary Data { get; init; }

    public required IReadOnlyList<string> Warnings { get; init; }

    public IReadOnlyList<string> WarningCodes { get; set; } = [];

    public required ulong Seed { get; init; }

    public required string Version { get; init; }

    public required JsonElement Job { get; init; }

    /// <summary>It holds no text of the user's, so a spreadsheet can open it safely.</summary>
    public string ToCsv()
    {
        var csv = new StringBuilder("bound,status,value_train,value_test,objective_train,objective_test,folder\n");
        foreach ((double bound, JobStatus status, double? value, double? test, ObjectiveResult? objective, string folder) in Points)
        {
            string verdict = status.ToString().ToLowerInvariant();
            csv.Append(
                CultureInfo.InvariantCulture, $"{bound},{verdict},{value},{test},{objective?.Train},{objective?.Test},{folder}\n");
        }

        return csv.ToString();
    }
}

/// <summary>What a checkpoint holds of the points that a sweep has finished.</summary>
internal sealed record FinishedPoints(List<FrontierPoint> Points, List<Warning> Warnings);

/// <param name="Bound">The swept requirement's.</param>
/// <param name="Status">Over all the job's requirements.</param>
/// <param name="Value">The swept requirement's value on the training rows.</param>
/// <param name="TestValue">The same on the test rows.</param>
/// <param name="Objective">Null where a requirement is missed: such a model is not on the frontier.</param>
/// <param name="Folder">Where its model and report lie, within the output folder.</param>
internal sealed record FrontierPoint(
    double Bound, JobStatus Status, double? Value, double? TestValue, ObjectiveResult? Objective, string Folder)
{
    /// <summary>The estimated probability that all the job's requirements hold for new rows.</summary>
    public double? Chance { get; init; }

    /// <summary>The swept requirement's validation value.</summary>
    public double? ValidationValue { get; init; }

    /// <summary>The limit of its certificate, rounded outwards.</summary>
    public double? Limit { get; init; }

    /// <summary>The same as in its model's result.</summary>
    public AnswerResult? Answer { get; init; }
}
