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
        Option<long> rows = new("--rows") { Description = "How many rows to write.", HelpName = "N", Required = true };
        Option<int> features =
            new("--features") { Description = "How many features.", HelpName = "D", DefaultValueFactory = _ => 20 };
        Option<int> groups = new("--groups") { Description = "How many groups.", HelpName = "G", DefaultValueFactory = _ => 2 };
        Option<ulong> seed = new("--seed") { Description = "The same seed gives the same file.", HelpName = "N" };
        Option<string> path = new("--out")
        {
            Description = "The CSV file to write; gzipped if its name ends in .gz; - for standard output.",
            HelpName = "FILE",
            Required = true,
        };
        Command command = CommandRunner.Describe(
            "generate",
            "Write a made-up table with columns x0, x1, …, group and label, in which a bound on the gap between groups binds.",
            "distopt generate --rows 100000 --out data.csv\n"
            + "distopt train data.csv --label label --require \"gap(positive_rate by group) <= 0.02\"");
        foreach (Option option in (Option[])[rows, features, groups, seed, path])
        {
            command.Options.Add(option);
        }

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

            output.Document(json =>
            {
                json.WriteStartObject();
                json.WriteString("file", file);
                json.WriteNumber("rows", count);
                json.WriteNumber("features", width);
                json.WriteNumber("groups", groupCount);
                json.WriteEndObject();
            });
            return ExitCode.Done;
        });
    }

    private static long InRange(Option option, long value, long most) =>
        value < 1 ? throw new InputException($"{option.Name} must be at least 1.")
        : value > most ? throw new InputException($"{option.Name} can be at most {most}.")
        : value;
}
