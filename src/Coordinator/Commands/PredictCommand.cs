using System.CommandLine;
using System.Globalization;
using System.Text;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Commands;

internal static class PredictCommand
{
    public static Command Create()
    {
        Argument<string> modelPath = new("MODEL") { Description = "A model.json, or the folder that train wrote." };
        Argument<string[]> data = new("DATA")
        {
            Description = "The rows to decide: files, folders or globs, or - for standard input.",
            Arity = ArgumentArity.OneOrMore,
        };
        Option<string> outPath = new("--out")
        {
            HelpName = "FILE",
            Description = "Write the CSV here rather than to standard output.",
        };
        ReadSettings settings = new();
        Command command = CommandRunner.Describe(
            "predict",
            "Decide each row of a table: CSV with the columns prediction and score.",
            "distopt predict out/model.json new.csv --out decisions.csv");
        command.Add(modelPath);
        command.Add(data);
        command.Add(outPath);
        command.Add(settings);
        return command.Runs((parsed, output, cancellation) =>
        {
            string source = ModelFile.Locate(parsed.GetRequiredValue(modelPath));
            StoredModel model = ModelFile.Load(source);
            string[] patterns = parsed.GetRequiredValue(data);
            List<Warning> warnings = [];
            IEnumerable<Decision> decisions = model.Decide(
                TableSource.FromFiles(patterns, settings.Read(parsed)), warnings, cancellation);
            string? target = parsed.GetValue(outPath);
            long rows = 0;
            List<Decision>? listed = null;
            if (output.IsJson && OutputFile.IsStandard(target))
            {
                // A bad row must not leave half a document, so all are decided before any is printed.
                listed = [.. decisions];
                rows = listed.Count;
            }
            else
            {
                OutputFile.Write(
                    target,
                    [source, .. TableSource.Expand(patterns)],
                    stream => rows = WriteCsv(stream, model, decisions, warnings));
            }

            warnings.ForEach(Output.Warning);
            if (!OutputFile.IsStandard(target))
            {
                output.Line($"Wrote {MessageText.Count(rows, "prediction")} to {target}");
            }

            output.Document(json => WriteJson(json, model, rows, listed, warnings));
            return ExitCode.Done;
        });
    }

    private static long WriteCsv(Stream stream, StoredModel model, IEnumerable<Decision> decisions, List<Warning> warnings)
    {
        byte[][] labels = [.. model.Classes.Names.Select(name => Encoding.UTF8.GetBytes(CsvText.Field(name) + ","))];
        warnings.AddRange(model.Classes.Names.Where(name => CsvText.Restore("'" + name) == name).Select(name => new Warning(
            "escaped-label",
            $"The label {MessageText.Quote(name)} is written after an apostrophe, so that a spreadsheet does not run it as a formula.")));

        // Not disposed: if the table is refused at its start, not even the header is printed.
        var csv = new BufferedStream(stream, 1 << 16);
        csv.Write("prediction,score\n"u8);
        Span<byte> score = stackalloc byte[32];
        long rows = 0;
        foreach (Decision decision in decisions)
        {
            decision.Score.TryFormat(score, out int length, default, CultureInfo.InvariantCulture);
            score[length] = (byte)'\n';
            csv.Write(labels[decision.Class]);
            csv.Write(score[..(length + 1)]);
            rows++;
        }

        csv.Flush();
        return rows;
    }

    private static void WriteJson(Utf8JsonWriter json, StoredModel model, long rows, List<Decision>? listed, List<Warning> warnings)
    {
        json.WriteStartObject();
        json.WriteNumber("rows", rows);
        json.WriteTexts("warnings", warnings.Select(warning => warning.Text));
        json.WriteTexts("warningCodes", warnings.Select(warning => warning.Code));
        if (listed is not null)
        {
            json.WriteStartArray("predictions");
            foreach (Decision decision in listed)
            {
                json.WriteStartObject();
                json.WriteString("prediction", model.Classes.Names[decision.Class]);
                json.WriteNumber("score", decision.Score);
                json.WriteEndObject();
                if (json.BytesPending > 1 << 16)
                {
                    json.Flush();
                }
            }

            json.WriteEndArray();
        }

        json.WriteEndObject();
    }
}
