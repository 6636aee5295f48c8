using System.Buffers;
using System.CommandLine;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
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
        Option<string[]> keep = new("--keep")
        {
            HelpName = "COLUMN",
            Description = "Copy this column of the input, such as an id, in front of the decisions. Repeat it for more.",
        };
        Option<bool> probabilities = new("--probabilities")
        {
            Description = "Add a calibrated probability for each class. The score only ranks rows: it is not a probability.",
        };
        Option<int?> reasons = new("--reasons")
        {
            HelpName = "N",
            Description = "Add the N columns that pushed each row furthest towards its decision.",
        };
        ReadSettings settings = new();
        Command command = CommandRunner.Describe(
            "predict",
            "Decide each row of a table: CSV with the columns prediction and score.",
            "distopt predict out/model.json new.csv --keep id --out decisions.csv");
        command.Add(modelPath);
        command.Add(data);
        command.Add(outPath);
        command.Add(keep);
        command.Add(probabilities);
        command.Add(reasons);
        command.Add(settings);
        return command.Runs((parsed, output, cancellation) =>
        {
            string source = ModelFile.Locate(parsed.GetRequiredValue(modelPath));
            StoredModel model = ModelFile.Load(source);
            string[] patterns = parsed.GetRequiredValue(data);
            var options = new PredictionOptions
            {
                Keep = parsed.GetValue(keep) ?? [],
                Probabilities = parsed.GetValue(probabilities),
                Reasons = parsed.GetValue(reasons) switch
                {
                    null => 0,
                    >= 1 and <= PredictionOptions.MostReasons and int count => count,
                    int count => throw new InputException($"--reasons takes a number from 1 to {PredictionOptions.MostReasons}, not {count}."),
                },
            };
            var table = new PredictionTable(model, TableSource.FromFiles(patterns, settings.Read(parsed)), options);
            string? target = parsed.GetValue(outPath);
            long rows = 0;
            ArrayBufferWriter<byte>? listed = null;
            if (output.IsJson && OutputFile.IsStandard(target))
            {
                // A bad row must not leave half a document, so all are decided before any is printed.
                using var json = new Utf8JsonWriter(listed = new(), JobWriter.Readable with { Indented = false });
                rows = table.WriteJson(json, cancellation);
            }
            else
            {
                OutputFile.Write(target, [source, .. TableSource.Expand(patterns)], stream => rows = table.WriteCsv(stream, cancellation));
            }

            table.Warnings.ForEach(Output.Warning);
            if (!OutputFile.IsStandard(target))
            {
                output.Line($"Wrote {MessageText.Count(rows, "prediction")} to {target}");
            }

            output.Document(json => WriteJson(json, rows, listed, table.Warnings));
            return ExitCode.Done;
        });
    }

    private static void WriteJson(Utf8JsonWriter json, long rows, ArrayBufferWriter<byte>? listed, List<Warning> warnings)
    {
        json.WriteStartObject();
        json.WriteNumber("rows", rows);
        json.WriteTexts("warnings", warnings.Select(warning => warning.Text));
        json.WriteTexts("warningCodes", warnings.Select(warning => warning.Code));
        if (listed is not null)
        {
            json.WritePropertyName("predictions");
            json.WriteRawValue(listed.WrittenSpan, skipInputValidation: true);
        }

        json.WriteEndObject();
    }
}
