using System.Buffers;
using System.CommandLine;
using System.Text.Json;
using DistOpt.Client;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;
using DistOpt.Training.Outputs;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class PredictCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "predict",
            "Decide each row of a table: CSV with the columns prediction and score.",
            "distopt predict out/model.json new.csv --keep id --out decisions.csv");
        var modelPath = command.Model();
        var data = command.Argument<string[]>(
            "DATA", "The rows to decide: files, folders or globs, or - for standard input.", ArgumentArity.OneOrMore);
        var outPath = command.Option<string>(
            "--out", "FILE", "Write here rather than to standard output: CSV, or Parquet if the name ends in .parquet.");
        var keep = command.Option<string[]>(
            "--keep", "COLUMN", "Copy this column of the input, such as an id, in front of the decisions. Repeat it for more.");
        var probabilities = command.Switch(
            "--probabilities", "Add a calibrated probability for each class. The score only ranks rows: it is not a probability.");
        var reasons = command.Option<int?>("--reasons", "N", "Add the N columns that pushed each row furthest towards its decision.");
        var contributions = command.Switch("--contributions", "Add a baseline, and what each column adds to it.");
        var cutoff = command.Option<string>(
            "--cutoff", "SHARE", "Decide at one of the job's cutoffs, such as 0.7, in place of the model's own threshold.");
        var settings = command.ReadSettings();
        var cluster = new ClusterOptions(command);
        return command.Runs(async (parsed, output, cancellation) =>
        {
            string? target = parsed.GetValue(outPath);
            int count = parsed.GetValue(reasons) switch
            {
                null => 0,
                >= 1 and <= PredictionOptions.MostReasons and int given => given,
                int given => throw new InputException($"--reasons takes a number from 1 to {PredictionOptions.MostReasons}, not {given}."),
            };
            var request = new PredictRequest(
                ModelFile.Locate(parsed.GetRequiredValue(modelPath)), parsed.GetRequiredValue(data), parsed.GetValue(keep),
                parsed.GetValue(probabilities), count, parsed.GetValue(settings))
            {
                Contributions = parsed.GetValue(contributions),
                Cutoff = parsed.GetValue(cutoff) is not { } share ? null
                    : TypedNumber.Share(share) ?? throw new InputException("--cutoff takes a share, such as 0.7 or 70%."),
                Parquet = target?.EndsWith(".parquet", StringComparison.OrdinalIgnoreCase) == true,
            };
            if (cluster.Read(parsed) is { } silos)
            {
                return await PredictOnClusterAsync(request, silos, target, output, cancellation);
            }

            StoredModel model = ModelFile.Load(request.Model);
            var table = new PredictionTable(model, TableSource.FromFiles(request.Data, request.ToReadOptions()), request.ToOptions());
            table.Warnings.InsertRange(0, model.StatusWarning is { } status ? [status] : []);
            long rows = 0;
            ArrayBufferWriter<byte>? listed = null;
            using (var progress = new ProgressView())
            {
                // On a terminal that shows the decisions, they are the progress.
                table.Predictor.Progress = Destination.IsStandard(target) && !Console.IsOutputRedirected ? null : Counter(progress);
                if (output.IsJson && Destination.IsStandard(target))
                {
                    // A bad row must not leave half a document, so all are decided before any is printed.
                    using var json = new Utf8JsonWriter(listed = new(), JobWriter.Readable with { Indented = false });
                    rows = table.WriteJson(json, cancellation);
                }
                else
                {
                    DestinationOf(request, target).Write(stream => rows = table.Write(stream, cancellation));
                }
            }

            return Conclude(rows, target, listed, table.Warnings, output);
        });
    }

    private static Action<int> Counter(ProgressView progress)
    {
        long decided = 0;
        return rows =>
        {
            long total = Interlocked.Add(ref decided, rows);
            progress.ShowIfDue(() => $"decided {MessageText.Count(total, "row")}");
        };
    }

    private static Destination DestinationOf(PredictRequest request, string? target) =>
        new(target, request.Parquet ? OutputFormat.Parquet : OutputFormat.PredictionsKeeping(request.Keep ?? []), request.Paths());

    private static Task<ExitCode> PredictOnClusterAsync(
        PredictRequest request, ClusterTarget cluster, string? target, Output output, CancellationToken cancellation)
    {
        if (output.IsJson && Destination.IsStandard(target) && !cluster.Detach)
        {
            throw new InputException("A cluster writes decisions as CSV, which --json would leave nowhere to go. Add --out FILE.");
        }

        request.Validate();
        Destination destination = DestinationOf(request, cluster.Detach ? null : target);
        return cluster.RunAsync(request, output, DeliverAsync, cancellation);

        async Task<ExitCode> DeliverAsync(IJobClient client, JobResult job)
        {
            await Blocking.Run(() => destination.Write(stream => client.CopyPredictions(job, stream, cancellation)));
            return Conclude(job.Read!.Rows, target, null, [.. job.CodedWarnings], output);
        }
    }

    private static ExitCode Conclude(long rows, string? target, ArrayBufferWriter<byte>? listed, List<Warning> warnings, Output output)
    {
        warnings.ForEach(Output.Warning);
        if (!Destination.IsStandard(target))
        {
            output.Line($"Wrote {MessageText.Count(rows, "prediction")} to {target}");
        }

        output.Document(json => WriteJson(json, rows, listed, warnings));
        return ExitCode.Done;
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
