using System.CommandLine;
using System.Globalization;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Training.Requests;

namespace DistOpt.Coordinator.Commands;

internal static class InspectCommand
{
    private const int MostColumnsShown = 100;
    private const int MostValuesShown = 3;
    private const int MostValuesListed = 20;
    private const int LongestShown = 24;

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "inspect",
            "Show how a table is read: its format, each column's type and missing cells, and its likely label and groups.",
            "distopt inspect loans.csv\ndistopt inspect export.txt --set decimal=comma");
        var data = command.Argument<string[]>("DATA", "Files, globs or folders; - for standard input.", ArgumentArity.OneOrMore);
        var settings = command.ReadSettings();
        return command.Runs((parsed, output, cancellation) =>
        {
            ReadOptions options = JobRequest.ReadOptionsOf(parsed.GetValue(settings));
            var profile = TableProfile.Of(TableSource.FromFiles(parsed.GetRequiredValue(data), options), cancellation);
            Print(profile, output);
            output.Fields(FieldsOf(profile));
            profile.Diagnostics.Warnings.ForEach(Output.Warning);
            return ExitCode.Done;
        });
    }

    private static void Print(TableProfile profile, Output output)
    {
        profile.Diagnostics.Notes.ForEach(output.Line);
        output.Line($"{MessageText.Count(profile.Rows, "row")}, " + (profile.Sparse is (int features, long values)
            ? $"{MessageText.Count(features, "sparse feature")} with {MessageText.Count(values, "value")}."
            : $"{MessageText.Count(profile.Columns.Count, "column")}."));
        output.Line();
        var table = new TextTable("column", "type", "values", "distinct", "missing") { TextColumns = 3 };
        foreach (ColumnProfile column in profile.Columns.Take(MostColumnsShown))
        {
            table.Add(
                column.Name, TypeName(column) + (column.LooksLikeId ? " (id?)" : ""), Summary(column, profile.Rows),
                column.Distinct?.ToString("N0", CultureInfo.InvariantCulture) ?? "many",
                column.Missing.ToString("N0", CultureInfo.InvariantCulture));
        }

        table.WriteTo(output);
        if (profile.Columns.Count > MostColumnsShown)
        {
            output.Line($"… and {MessageText.Count(profile.Columns.Count - MostColumnsShown, "more column")}; --json lists them all.");
        }

        output.Line();
        output.Line($"Likely label:  {Names(profile.LikelyLabels)}");
        output.Line($"Likely groups: {Names(profile.LikelyGroups)}");
    }

    private static string Names(IReadOnlyList<string> names) => names.Count == 0 ? "none stands out" : MessageText.List(names);

    private static string TypeName(ColumnProfile column) => column.Type.ToString().ToLowerInvariant();

    private static string Summary(ColumnProfile column, long rows) =>
        column.Range is (string least, string greatest) && column.Distinct is null or > MostValuesShown
            ? $"{least} to {greatest}"
            : string.Join(", ", column.Values.Take(MostValuesShown).Select(value => Share(value.Text, (double)value.Rows / rows)))
                + (column.Values.Count > MostValuesShown ? ", …" : "");

    private static string Share(string text, double share) => string.Create(
        CultureInfo.InvariantCulture, $"{(text.Length > LongestShown ? text[..LongestShown] + "…" : text)} ({share:0%})");

    private static object FieldsOf(TableProfile profile) => new
    {
        profile.Rows,
        header = profile.HasHeader,
        columns = profile.Columns.Select(column => new
        {
            column.Name,
            type = TypeName(column),
            column.Missing,
            column.LooksLikeId,
            column.Distinct,
            column.Range?.Least,
            column.Range?.Greatest,
            commonest = column.Values.Take(MostValuesListed).Select(value => new { value = value.Text, value.Rows }),
        }),
        sparseFeatures = profile.Sparse?.Features,
        sparseValues = profile.Sparse?.Values,
        profile.LikelyLabels,
        profile.LikelyGroups,
        profile.Notes,
        warnings = profile.Warnings.Select(warning => warning.Text),
        warningCodes = profile.Warnings.Select(warning => warning.Code),
    };
}
