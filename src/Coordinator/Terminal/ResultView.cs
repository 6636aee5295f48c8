using System.Globalization;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;
using static System.FormattableString;

namespace DistOpt.Coordinator.Terminal;

/// <summary>How a job or an audit ended, for a person or, under <c>--json</c>, a program.</summary>
internal static class ResultView
{
    private const int MostGroupsShown = 12;

    /// <summary>Says how the data was read.</summary>
    public static void Introduce(DataSummary data)
    {
        foreach (string note in data.Notes)
        {
            Output.Note(note);
        }

        string test = data.TestRows > 0 ? $" and {MessageText.Count(data.TestRows, "test row")}" : "";
        test += data.CertificationRows is { } aside ? Invariant($", with {aside:N0} more set aside for the certificate") : "";
        string classes = data.Positive is { } positive
            ? $"the positive class is {MessageText.Quote(positive)}"
            : $"{data.Classes.Count} classes";
        Output.Note($"Read {MessageText.Count(data.TrainRows, "row")}{test}, {MessageText.Count(data.Features, "feature")}. "
            + $"{(data.Label == "" ? "No label" : $"Label {MessageText.Quote(data.Label)}")}: {classes}.");
    }

    /// <summary>Prints the result, and gives the exit code that goes with it.</summary>
    /// <param name="result">A result with no method is an audit's.</param>
    /// <param name="output">Where it goes.</param>
    /// <param name="folder">Where the outputs were written, if anywhere.</param>
    public static ExitCode Show(JobResult result, Output output, string? folder)
    {
        output.Document(result, ResultJson.Default.JobResult);
        switch (result.Status)
        {
            case JobStatus.Failed:
                output.Error(result.Error ?? "The job failed.");
                return result.BadInput == true ? ExitCode.BadInput : ExitCode.Failed;
            case JobStatus.Cancelled:
                Output.Note(Invariant($"Cancelled at step {result.Steps}.")
                    + (result.Id is null ? " Add --resume to go on from there." : ""));
                return result.Id is null ? ExitCode.Interrupted : ExitCode.Failed;
        }

        output.Line();
        Tabulate(result).WriteTo(output);
        output.Line();
        foreach (string warning in result.Warnings)
        {
            Output.Warning(warning);
        }

        if (result.Model is { Candidates: { } candidates } model)
        {
            IEnumerable<string> tried = candidates.Select(kind => $"{kind.Kind} {Number(kind.Validation)}{(kind.Met ? "" : " (missed)")}");
            output.Line($"Chose the model '{model.Kind}' by validation: {string.Join(", ", tried)}.");
        }

        foreach (string line in Verdict.Of(result))
        {
            output.Line(line);
        }

        if (folder is not null)
        {
            output.Line($"Wrote {folder}");
        }

        return result.Status == JobStatus.Met ? ExitCode.Done : ExitCode.Missed;
    }

    private static TextTable Tabulate(JobResult result)
    {
        bool tested = result.Data?.TestRows > 0;
        bool validated = result.Objective?.Validation is not null || result.Requirements.Any(rule => rule.Validation is not null);
        string limit = $"{Verdict.Level(result.Confidence)} limit";
        var table = new TextTable(Row("", "rows", "bound", result.Method is null ? "value" : "train", "", "validation", "test", "", limit));
        foreach (RequirementResult requirement in result.Requirements)
        {
            (Measurement? train, Measurement? test) = (requirement.Train, requirement.Test);
            Add(
                requirement.Text, "", Number(requirement.Bound), Number(train?.Value), Mark(train),
                Number(requirement.Validation?.Value), Number(test?.Value), Mark(test),
                Number(Certificates.Printed(requirement)),
                requirement.Certificate?.Certified == true ? "certified" : "UNCERTIFIED");
            GroupResult[] groups = [.. train?.Groups ?? []];

            // Of many groups, those at the ends decide the verdict.
            GroupResult[] shown = groups.Length <= MostGroupsShown
                ? groups
                : [.. groups.OrderBy(group => group.Value)
                    .Where((_, rank) => rank < MostGroupsShown / 2 || rank >= groups.Length - (MostGroupsShown / 2))];
            foreach (GroupResult group in shown)
            {
                Add(
                    $"  {group.Name}", Invariant($"{group.Rows:N0}"), "", Number(group.Value), "",
                    ValueIn(requirement.Validation, group), ValueIn(test, group));
            }

            if (shown.Length < groups.Length)
            {
                Add($"  and {groups.Length - shown.Length} groups between these");
            }
        }

        if (result.Objective is { } objective)
        {
            Add(objective.Name, "", "", Number(objective.Train), "", Number(objective.Validation), Number(objective.Test));
        }

        foreach (BaselineResult baseline in result.Baselines.Where(baseline => baseline.Objective.Train is not null))
        {
            string name =
                baseline.Name switch { "constant" => baseline.Description, "uncertified" => "with no margin", _ => baseline.Name };
            Add($"  {name}", "", "", Number(baseline.Objective.Train), "", "", Number(baseline.Objective.Test));
        }

        // An AUC says nothing of the decisions.
        foreach (RateResult rate in RanksOnly(result) ? result.Rates ?? [] : [])
        {
            Add(rate.Name, "", "", Number(rate.Train), "", Number(rate.Validation), Number(rate.Test));
        }

        return table;

        void Add(params string[] cells) => table.Add(Row(cells));

        string[] Row(params string[] cells) =>
            [.. cells.Where(
                (_, column) => column switch { < 5 => true, 5 => validated, < 8 => tested, _ => result.Confidence is not null })];
    }

    private static bool RanksOnly(JobResult result) =>
        result.Objective is { } objective && RequirementParser.ParseQuantity(objective.Name).Metric == Metric.Auc;

    private static string ValueIn(Measurement? measurement, GroupResult group) =>
        measurement?.Groups.FirstOrDefault(other => other.Name == group.Name) is { } same ? Number(same.Value) : "";

    private static string Mark(Measurement? measurement) => measurement is null ? "" : measurement.Met ? "met" : "MISSED";

    private static string Number(double? value) => value?.ToString("0.0000", CultureInfo.InvariantCulture) ?? "undefined";
}
