using System.Globalization;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;
using DistOpt.Training.Results;
using static System.FormattableString;

namespace DistOpt.Coordinator.Terminal;

/// <summary>How a job or an audit ended, for a person or, under <c>--json</c>, a program.</summary>
internal static class ResultView
{
    // The report describes every group. The terminal names only those that the features tell this well.
    private const double Revealing = 0.7;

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
            : data.Classes is [] ? "an amount" : $"{data.Classes.Count} classes";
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

        Lead(Verdict.Of(result), output);
        Tabulate(result).WriteTo(output);
        output.Line();
        foreach (string warning in Verdict.OtherWarnings(result))
        {
            Output.Warning(warning);
        }

        if (result.Model is { Candidates: { } candidates } model)
        {
            IEnumerable<string> tried = candidates.Select(kind =>
                kind is { LogLoss: null, Met: null } ? $"{kind.Kind} is worse even on the rows that it was fitted to"
                : $"{kind.Kind} has a {(result.Data!.Classes is [] ? "mean" : "log")} loss of {Number(kind.LogLoss)}"
                + (kind.Met is { } met && candidates.All(other => other.Met is not null)
                    ? met ? $" and an objective of {Number(kind.Validation)}" : " and misses the requirements"
                    : ""));
            output.Line($"Chose the model '{model.Kind}' by validation: {string.Join("; ", tried)}.");
        }

        foreach (RequirementResult rule in result.Requirements.Where(rule => rule.Price is { Binds: true }))
        {
            output.Line($"'{rule.Text}' binds. {RuleVerdict.Gain(result, rule)}");
        }

        foreach (ProxyResult proxy in result.Proxies ?? [])
        {
            if (proxy.Columns.MaxBy(column => column.Lean) is { Lean: > 0 } column && proxy.Revealed >= Revealing)
            {
                output.Line(Invariant($"The features reveal '{proxy.Group}' with an AUC of {proxy.Revealed:0.00}, ")
                    + $"and the rules lean most on '{column.Name}'.");
            }
        }

        if (folder is not null)
        {
            output.Line($"Wrote {folder}");
        }

        return result.Status == JobStatus.Met ? ExitCode.Done : ExitCode.Missed;
    }

    /// <summary>Prints the plain answer, which comes before any table.</summary>
    public static void Lead(AnswerResult answer, Output output)
    {
        output.Line($"\n{answer.Headline}.");
        foreach (string line in answer.Lines)
        {
            output.Line($"  {line}");
        }

        output.Line();
    }

    private static TextTable Tabulate(JobResult result)
    {
        bool tested = result.Data?.TestRows > 0;
        bool validated = result.Objective?.Validation is not null || result.Requirements.Any(rule => rule.Validation is not null);
        string counted = result.Method is null ? "value" : "train", limit = $"{Verdict.Level(result.Confidence)} limit";
        var table = new TextTable(Row("", "rows", "bound", counted, "validation", "test", limit, ""));
        foreach (RequirementResult rule in result.Requirements)
        {
            (string[] shown, string[] folded) = ShownGroups.Of(rule);
            string under = Wording.Counted(RequirementParser.Parse(rule.Text).Quantity, result.Data?.Positive);
            RuleVerdict verdict = RuleVerdict.Of(result, rule);
            Add(
                rule.Text, shown.Length == 0 || under == "rows" ? "" : under, Number(rule.Bound), Number(rule.Train?.Value),
                Number(rule.Validation?.Value), Number(rule.Test?.Value), Number(Certificates.Printed(rule)),
                verdict.Tone == Tone.Good ? verdict.Word : verdict.Word.ToUpperInvariant());
            foreach (string name in shown)
            {
                Add(
                    $"  {name}", Invariant($"{Find(rule.Train, name)?.Rows ?? 0:N0}"), "",
                    ValueIn(rule.Train, name), ValueIn(rule.Validation, name), ValueIn(rule.Test, name));
            }

            if (folded.Length > 0)
            {
                Add($"  and {MessageText.Count(folded.Length, "other group")}");
            }
        }

        if (result.Objective is { } objective)
        {
            AddRate(objective.Name, CostWording.AsRate(objective));
        }

        foreach (BaselineResult baseline in CostWording.Baselines(result).Where(baseline => baseline.Objective.Train is not null))
        {
            string name =
                baseline.Name switch { "constant" => baseline.Description, "uncertified" => "with no margin", _ => baseline.Name };
            AddRate($"  {name}", CostWording.AsRate(baseline.Objective));
        }

        // An AUC says nothing of the decisions.
        foreach (RateResult rate in RanksOnly(result) ? result.Rates?.Where(rate => rate.Name != "auc") ?? [] : [])
        {
            AddRate(rate.Name, rate);
        }

        return table;

        void Add(params string[] cells) => table.Add(Row(cells));

        void AddRate(string name, RateResult rate) =>
            Add(name, "", "", Number(rate.Train), rate.Validation is null ? "" : Number(rate.Validation), Number(rate.Test));

        string[] Row(params string[] cells) =>
            [.. cells.Where((_, column) => column switch { 4 => validated, 5 => tested, 6 => result.Confidence is not null, _ => true })];
    }

    private static bool RanksOnly(JobResult result) =>
        result.Objective is { } objective && RequirementParser.ParseQuantity(objective.Name).Metric == Metric.Auc;

    private static GroupResult? Find(Measurement? measurement, string name) =>
        measurement?.Groups.FirstOrDefault(group => group.Name == name);

    private static string ValueIn(Measurement? measurement, string name) => Find(measurement, name) is { } group ? Number(group.Value) : "";

    private static string Number(double? value) => value?.ToString("0.0000", CultureInfo.InvariantCulture) ?? "undefined";
}
