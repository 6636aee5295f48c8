using System.CommandLine;
using System.Text;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Features;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;
using DistOpt.Training.Outputs;
using DistOpt.Training.Requests;

namespace DistOpt.Coordinator.Commands;

internal static class InitCommand
{
    private const string SchemaName = "job.schema.json";

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "init", "Write a commented job file for a table.", "distopt init loans.csv --label repaid");
        var data = command.Argument<string>("DATA", "The table to train on: a file, folder or glob.");
        var label = command.Option<string>("--label", "COLUMN", "The column to predict. By default it is guessed.");
        var outPath = command.Option("--out", "FILE", "The job file, or - to print it.", "job.yaml");
        var force = command.Switch("--force", "Replace the job file if it exists.");
        var schema = command.Switch("--schema", $"Also write {SchemaName}, with which editors check and complete the job.");
        var settings = command.ReadSettings();
        return command.Runs((parsed, output, cancellation) =>
        {
            (string table, string target) = (parsed.GetRequiredValue(data), parsed.GetRequiredValue(outPath));
            bool prints = Destination.IsStandard(target);
            if (table == "-")
            {
                throw new InputException(
                    "A job names the file that it trains on, so init cannot read standard input. Give the file's path.");
            }

            if (!prints && File.Exists(target) && !parsed.GetValue(force))
            {
                throw new InputException(
                    $"{MessageText.Quote(target)} exists already. Choose another name with --out, or replace it with --force.");
            }

            ReadOptions options = JobRequest.ReadOptionsOf(parsed.GetValue(settings));
            var profile = TableProfile.Of(TableSource.FromFiles([table], options), cancellation);
            string folder = Path.GetDirectoryName(Path.GetFullPath(prints || target == "" ? "job.yaml" : target)) ?? target;
            string train = Path.IsPathRooted(table)
                ? table
                : Path.GetRelativePath(folder, table).Replace(Path.DirectorySeparatorChar, '/');
            var template = new JobTemplate(train, profile, FindLabel(profile, parsed.GetValue(label)), options)
            {
                IsGuess = parsed.GetValue(label) is null,
                Schema = parsed.GetValue(schema) ? SchemaName : null,
            };
            string yaml = template.ToYaml();
            profile.Diagnostics.Notes.ForEach(Output.Note);
            profile.Diagnostics.Warnings.ForEach(Output.Warning);
            var jobFile = new Destination(target, format: null, [table]);
            Destination? schemaFile =
                template.Schema is null ? null : new(Path.Combine(folder, SchemaName), OutputFormat.JobSchema, [table]);
            if (!(prints && output.IsJson))
            {
                jobFile.Write(stream => stream.Write(Encoding.UTF8.GetBytes(yaml)));
            }

            schemaFile?.Write(stream => stream.Write(Encoding.UTF8.GetBytes(JobSchema.Write())));
            if (!prints)
            {
                string doubt = template.IsGuess ? " (a guess)" : "";
                output.Line($"Wrote {target}, which predicts {MessageText.Quote(template.Label.Name)}{doubt}.");
                output.Line($"Choose its rules, then run: distopt train {(target.Contains(' ') ? $"\"{target}\"" : target)}");
            }

            output.Fields(new { file = prints ? null : target, label = template.Label.Name, job = yaml });
            return ExitCode.Done;
        });
    }

    private static ColumnProfile FindLabel(TableProfile profile, string? given)
    {
        string[] names = [.. profile.Columns.Select(column => column.Name)];
        string name = given ?? (profile.LikelyLabels is [string likely, ..] ? likely
            : throw new InputException(
                $"No column looks like a label. Name one with --label. The columns are {MessageText.List(names)}."));
        var header = new Header(names, context: null, profile.HasHeader);
        ColumnProfile label = header.Locate(name) is int index
            ? profile.Columns[index]
            : throw new InputException($"There is no column {MessageText.Quote(name)}. {header.Advise(name)}");
        return label is { Distinct: >= 2 and <= Limits.Classes } or { Distinct: not < 2, Type: ColumnType.Number }
            ? label
            : throw new InputException(
                $"A label has from 2 to {Limits.Classes} values or is an amount, unlike {MessageText.Quote(label.Name)}. "
                + "Choose another with --label.");
    }
}
