using System.Diagnostics;
using System.Text;
using DistOpt.Core.Results;
using DistOpt.Data.Models;
using DistOpt.Data.Storage;
using DistOpt.Training.Reports;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>The files of an output folder.</summary>
internal static class JobOutputs
{
    public const string Model = "model.json";
    public const string Result = "result.json";
    public const string History = "history.csv";
    public const string Report = "report.html";

    /// <summary>What the parts of a cluster's prediction are fetched as, before the extension.</summary>
    public const string Predictions = "predictions";

    /// <summary>Every output, in the order written: the result comes last, so if it exists the others do.</summary>
    public static IReadOnlyList<string> Names { get; } = [Model, History, Report, Result];

    /// <summary>Writes a job's outputs, each whole or not at all. The result that it returns has the model's checksum.</summary>
    public static TrainedJob Write(TrainedJob trained, History history, string folder)
    {
        (JobResult result, byte[][] contents) = Render(trained, history);
        Directory.CreateDirectory(folder);
        for (int i = 0; i < contents.Length; i++)
        {
            AtomicFile.Write(Path.Combine(folder, Names[i]), contents[i]);
        }

        return trained with { Result = result };
    }

    /// <summary>A job's result, and the contents of each of <see cref="Names"/>.</summary>
    public static (JobResult Result, byte[][] Contents) Render(TrainedJob trained, History history)
    {
        long start = Stopwatch.GetTimestamp();
        (StoredModel model, JobResult result) = trained;
        byte[] modelBytes = ModelFile.ToBytes(model);
        result = result with { ModelChecksum = ModelChecksum.Of(modelBytes) };
        byte[] report = ReportPage.Of(result, history.Points);
        double total = result.Seconds!.Total + Stopwatch.GetElapsedTime(start).TotalSeconds;
        result = result with { Seconds = result.Seconds with { Total = Math.Round(total, 4) } };
        return (result, [modelBytes, Encoding.UTF8.GetBytes(history.ToCsv()), report, ResultJson.ToBytes(result)]);
    }

    /// <summary>Writes an audit's report and result.</summary>
    public static void Write(JobResult audit, string folder)
    {
        Directory.CreateDirectory(folder);
        AtomicFile.Write(Path.Combine(folder, Report), ReportPage.Of(audit, []));
        AtomicFile.Write(Path.Combine(folder, Result), ResultJson.ToBytes(audit));
    }
}
