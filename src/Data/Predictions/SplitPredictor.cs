using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Predictions;

/// <summary>
/// Predicts on all silos. Each split's decisions are a whole CSV or Parquet file of their own, and the names sort in order.
/// </summary>
internal sealed class SplitPredictor(StoredModel model, FileSource files, PredictionOptions options, ISplitExchange exchange) : ISplitWorker
{
    public const string PartPrefix = "predictions-";

    private SplitFiles? _files;

    private SplitFiles Files => LazyInitializer.EnsureInitialized(ref _files, () => new(files, model.Encoder.HintsFor(options.Keep)));

    /// <summary>The coordinator's side. Blocks until every part has been published.</summary>
    public (ReadProgress Read, IReadOnlyList<Warning> Warnings) Coordinate(ISplitExecutor cluster, Action<ReadProgress> progress)
    {
        InputSplit[] splits = SplitIngest.Cut(cluster, Split.TrainName, files.Paths.Count, InputSplit.UsualBytes);
        (var diagnostics, var monitor) = (new ReadDiagnostics(), new EncodingMonitor(model.Encoder.Binding));
        var read = new ReadProgress(0, 0, splits.Sum(split => split.Bytes));
        foreach ((InputSplit split, WireReader reply) in splits.Zip(cluster.Run([.. splits.Select(split => new PredictTask(split))])))
        {
            SplitPrediction part = reply.Message<SplitPrediction>();
            read = read with { Rows = read.Rows + part.Rows, Bytes = read.Bytes + split.Bytes };
            part.Warnings.ForEach(diagnostics.Warn);
            monitor.Tally.Add(part.Surprises);
            progress(read);
        }

        monitor.Report(files.Name, diagnostics);
        return (read, model.StatusWarning is { } status ? [status, .. diagnostics.Warnings] : diagnostics.Warnings);
    }

    public void Run(SplitTask task, WireWriter reply, CancellationToken cancellation)
    {
        if (task is not PredictTask { Split: var split })
        {
            SplitWorker.Cut(Files, ((CutTask)task).File, reply);
            return;
        }

        var monitor = new EncodingMonitor(model.Encoder.Binding);
        var table = new PredictionTable(model, new SplitSource(Files, split), options) { Monitor = monitor };
        long rows = exchange.Publish(folder =>
        {
            string extension = options.Parquet ? "parquet" : "csv";
            using FileStream part = File.Create(Path.Combine(folder, $"{PartPrefix}{split.Number:D5}.{extension}"));
            return table.Write(part, cancellation);
        });
        reply.Message(new SplitPrediction(rows, table.Warnings, monitor.Tally));
    }

    public void Dispose()
    {
    }
}
