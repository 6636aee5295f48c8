using System.IO.Compression;
using System.Text;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

/// <summary>A row as a shard holds it.</summary>
internal sealed record StoredRow(int Shard, int Stratum, float Weight, float[] Features)
{
    public string Text => string.Join(' ', Features.Select(BitConverter.SingleToInt32Bits));
}

/// <summary>Ingests files in a scratch folder, and shows what came of them.</summary>
public abstract class Workbench : IDisposable
{
    private int _next;

    protected Scratch Scratch { get; } = new();

    public void Dispose()
    {
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    internal static IngestPlan Plan(DataSpec data, params string[] requirements) =>
        new(data, StratificationKeys.Of(Objective.Error, [.. requirements.Select(text => RequirementParser.Parse(text))]));

    internal static ReadOptions Options(params string[] settings) => settings.Select(setting => setting.Split('=', 2))
        .Aggregate(ReadOptions.Detect, (options, pair) => options.With(pair[0], pair[1].Split(' ')));

    internal static string Lines(int count, Func<int, FormattableString> line) =>
        string.Concat(Enumerable.Range(0, count).Select(row => FormattableString.Invariant(line(row)) + "\n"));

    internal static byte[] Written(Action<Stream> write)
    {
        using var bytes = new MemoryStream();
        write(bytes);
        return bytes.ToArray();
    }

    internal static byte[] Gzip(string text, int times = 1) => Written(stream =>
    {
        using var packed = new GZipStream(stream, CompressionLevel.Optimal);
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        for (int time = 0; time < times; time++)
        {
            packed.Write(bytes);
        }
    });

    internal static List<StoredRow> Rows(Split split)
    {
        var rows = new List<StoredRow>();
        for (int shard = 0; shard < split.Shards; shard++)
        {
            using MappedShard mapped = split.Open(shard);
            ShardRows stored = mapped.Rows;
            for (int row = 0, stratum = 0; row < stored.Features.Count; row++)
            {
                while (stored.StratumStarts[stratum + 1] <= row)
                {
                    stratum++;
                }

                rows.Add(new StoredRow(
                    shard, stratum, stored.Weights.IsEmpty ? 1 : stored.Weights.Span[row], Expand(stored.Features, row)));
            }
        }

        return rows;
    }

    internal static List<float[]> Encode(FeatureEncoder encoder, TableSource table, List<Warning>? warnings = null) =>
        [.. encoder.Encode(table, warnings ?? []).SelectMany(
            rows => Enumerable.Range(0, rows.Count).Select(row => Expand(rows, row)))];

    internal static string Json(FeatureEncoder encoder) => Encoding.UTF8.GetString(Written(stream =>
    {
        using var json = new Utf8JsonWriter(stream);
        encoder.Write(json);
    }));

    internal static void Refuses(Action action, params string[] mentions)
    {
        string message = Assert.Throws<InputException>(action).Message;
        Assert.All(mentions, mention => Assert.Contains(mention, message, StringComparison.Ordinal));
    }

    internal static void Says(IEnumerable<string> messages, params string[] mentions) =>
        Assert.Contains(messages, message => mentions.All(mention => message.Contains(mention, StringComparison.Ordinal)));

    internal static void Says(IEnumerable<Warning> warnings, params string[] mentions) =>
        Says(warnings.Select(warning => warning.Text), mentions);

    internal string Save(string text) => Save(Encoding.UTF8.GetBytes(text));

    internal string Save(byte[] bytes)
    {
        string path = Scratch[$"file{_next++}"];
        File.WriteAllBytes(path, bytes);
        return path;
    }

    internal TableSource Source(string text, params string[] settings) => TableSource.FromFiles([Save(text)], Options(settings));

    internal DataSpec Data(string text, string label = "y") => new([Save(text)], label);

    internal Dataset Load(string text, params string[] requirements) => Load(Plan(Data(text), requirements));

    internal Dataset Load(DataSpec data, params string[] requirements) => Load(Plan(data, requirements));

    internal Dataset Load(IngestPlan plan) => Ingest.Run(plan, Scratch[$"shards{_next++}"], CancellationToken.None);

    private static float[] Expand(FeatureRows rows, int row)
    {
        (int features, int dense, int coded) = rows.Layout;
        float[] values = new float[features];
        rows.Dense.Span.Slice(row * dense, dense).CopyTo(values);
        foreach (int code in rows.Codes.Span.Slice(row * coded, coded))
        {
            values[code] = 1;
        }

        ReadOnlySpan<int> starts = rows.SparseStarts.Span;
        for (int entry = starts.IsEmpty ? 0 : starts[row]; !starts.IsEmpty && entry < starts[row + 1]; entry++)
        {
            values[rows.SparseIndices.Span[entry]] = rows.SparseValues.Span[entry];
        }

        return values;
    }
}
