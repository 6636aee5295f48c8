using System.CommandLine;
using System.IO.Compression;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Readers;
using DistOpt.Training.Outputs;

namespace DistOpt.Coordinator.Commands;

internal static class GenerateCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "generate",
            "Write a made-up table with columns x0, x1, …, group and label, in which a bound on the gap between groups binds.",
            "distopt generate --rows 100000 --out data.csv\n"
            + "distopt train data.csv --label label --require \"gap(positive_rate by group) <= 0.02\"");
        var rows = command.Option<long>("--rows", "N", "How many rows to write.");
        var features = command.Option("--features", "D", "How many features.", 20);
        var groups = command.Option("--groups", "G", "How many groups.", 2);
        var seed = command.Option<ulong>("--seed", "N", "The same seed gives the same file.");
        var path = command.Option<string>(
            "--out", "FILE", "The CSV file to write; gzipped if its name ends in .gz; - for standard output.");
        rows.Required = path.Required = true;

        return command.Runs((parsed, output, cancellation) =>
        {
            string file = parsed.GetRequiredValue(path);
            long count = InRange(rows, parsed.GetValue(rows), long.MaxValue / 2);
            int width = (int)InRange(features, parsed.GetValue(features), Limits.Columns - 2);
            int groupCount = (int)InRange(groups, parsed.GetValue(groups), Limits.Groups);
            if (output.IsJson && Destination.IsStandard(file))
            {
                throw new InputException("With --json, --out must name a file.");
            }

            var table = new SyntheticTable(width, groupCount, parsed.GetValue(seed));
            new Destination(file, OutputFormat.SyntheticTable, inputs: []).Write(stream =>
            {
                using GZipStream? packed = file.EndsWith(".gz", StringComparison.OrdinalIgnoreCase)
                    ? new GZipStream(stream, CompressionLevel.Fastest, leaveOpen: true)
                    : null;
                table.Write(packed ?? stream, count, cancellation);
            });
            if (!Destination.IsStandard(file))
            {
                output.Line($"Wrote {MessageText.Count(count, "row")} of {MessageText.Count(width, "feature")} to {file}.");
            }

            output.Fields(new { file, rows = count, features = width, groups = groupCount });
            return ExitCode.Done;
        });
    }

    private static long InRange(Option option, long value, long most) =>
        value < 1 ? throw new InputException($"{option.Name} must be at least 1.")
        : value > most ? throw new InputException($"{option.Name} can be at most {most}.")
        : value;
}
