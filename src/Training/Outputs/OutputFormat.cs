using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;

namespace DistOpt.Training.Outputs;

/// <summary>
/// A kind of file that DistOpt writes, told by its contents. So no list of written files is kept, and the outputs of every version are
/// known, even after they were moved.
/// </summary>
/// <param name="Description">For messages.</param>
/// <param name="Signature">Matches the start of such a file, or its end, read as one character for each byte.</param>
/// <param name="IsAtEnd">Whether the signature is in a footer.</param>
internal sealed record OutputFormat(string Description, string Signature, bool IsAtEnd = false)
{
    /// <summary>What DistOpt puts in the footer of a file whose format would not show who wrote it.</summary>
    public const string Mark = ArrowPredictions.Mark;

    private const int SampleBytes = 1 << 20;
    private const string Status = """\A\{\s*"formatVersion":\s*\d+,\s*"status":\s*"(?<status>\w+)",""";
    private const string AddedColumn = """(?:"(?:probability|contribution)_(?:[^"]|"")*"|(?:probability|reason|contribution)_[^,\n]*)""";

    public static OutputFormat Model { get; } = new("a model", """\A\{\s*"format":\s*"distopt-model",""");

    public static OutputFormat Result { get; } = new("a result", Status);

    public static OutputFormat History { get; } = new("a fit's history", @"\Astep,data_passes,objective,violation(,requirement_\d+)*\n");

    public static OutputFormat Report { get; } = new("a report", @"\A<!DOCTYPE html>(?s:.*?) DistOpt</title>");

    public static OutputFormat FrontierTable { get; } = new("a frontier's table", @"\Abound,status,[a-z_,]*folder[a-z_,]*\n");

    public static OutputFormat FrontierPicture { get; } = new("a frontier's plot", """\A<svg (?s:.*?)<clipPath id="frontier-\d""");

    public static OutputFormat Predictions { get; } = new(
        "a table of predictions",
        $"""\A(?:(?:(?>"(?:[^"]|"")*"|[^,\n"]*),)*prediction,score|prediction)(?:,{AddedColumn}|,baseline)*\n""");

    public static OutputFormat Parquet { get; } = new("a table of predictions", $@"{Mark}(?s:.*)PAR1\z", IsAtEnd: true);

    public static OutputFormat Onnx { get; } = new("an ONNX model", @"\A\x08[\x00-\x7F]\x12\x07DistOpt");

    public static OutputFormat TorchScript { get; } = new("an exported network", $@"{Mark}\z", IsAtEnd: true);

    public static OutputFormat SyntheticTable { get; } =
        new("a generated table", @"\A(?:x\d+,)+group,label\n(?:-?\d+\.\d{4},)+g\d+,[01]\n");

    public static OutputFormat JobSchema { get; } = new("a job schema", """\A\{\s*"\$schema":[^\n]*\s*"title":\s*"DistOpt job",""");

    public static OutputFormat Runs { get; } = new("an experiment's runs", """\A\{"version":\d+,"experiment":""");

    public static OutputFormat Curves { get; } = new("an experiment's curves", @"\Aproblem,method,variant,step,data_passes,");

    public static OutputFormat CurvePlot { get; } = new("an experiment's plot", """<svg width="1000" height="520"(?s:.*)data passes""");

    /// <summary>Amounts have no score beside them, so behind kept columns they are known only if those are the same.</summary>
    public static OutputFormat PredictionsKeeping(IEnumerable<string> columns)
    {
        string kept = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(string.Concat(columns.Select(name => $"{CsvText.Field(name)},"))));
        return Predictions with { Signature = $@"{Predictions.Signature}|\A{Regex.Escape(kept)}prediction(?:,{AddedColumn}|,baseline)*\n" };
    }

    /// <summary>Whether the path is a file of this format.</summary>
    public bool Describes(string path) => Examine(path).Success;

    /// <summary>The status in a <c>result.json</c> or a <c>frontier.json</c>; empty if the path is no such file.</summary>
    public static string StatusIn(string path) => Result.Examine(path).Groups["status"].Value;

    private Match Examine(string path)
    {
        if (!File.Exists(path))
        {
            return Match.Empty;
        }

        using FileStream file = File.OpenRead(path);
        byte[] sample = new byte[SampleBytes];
        file.Position = IsAtEnd ? Math.Max(0, file.Length - SampleBytes) : 0;
        bool isPacked = this == SyntheticTable && path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);
        using Stream contents = isPacked ? new GZipStream(file, CompressionMode.Decompress) : file;
        try
        {
            int length = contents.ReadAtLeast(sample, sample.Length, throwOnEndOfStream: false);
            return Regex.Match(Encoding.Latin1.GetString(sample, 0, length), Signature);
        }
        catch (InvalidDataException)
        {
            return Match.Empty;
        }
    }
}
