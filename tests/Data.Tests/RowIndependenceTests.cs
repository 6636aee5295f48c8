using System.Globalization;
using System.Text;
using System.Text.Json;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using DistOpt.Core;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using MiniExcelLibs;

namespace DistOpt.Data.Tests;

/// <summary>
/// A row's features, and so its decision, depend on that row and the model alone. The tables are drawn from the kinds of cell that
/// can be read in two ways, and are stored as text in every format.
/// </summary>
public sealed class RowIndependenceTests : Workbench
{
    private const int Tables = 40;
    private const int NewRows = 8;

    private static readonly string[] Formats = ["csv", "semicolon", "tsv", "jsonl", "json", "arff", "xlsx", "parquet", "feather"];

    private static readonly Func<Random, Convention, string>[] Kinds =
    [
        (random, style) => style.Number(random.Next(1, 99_999), "N0"),
        (random, style) => style.Number(random.Next(1, 9_999) / 1000.0, "0.000"),
        (random, style) => style.Number(random.Next(0, 300) / 100.0, "0.##"),
        (random, style) => style.Number(random.Next(-500_000, 500_000) / 100.0, "#,0.##"),
        (random, style) => style.Number(random.Next(0, 1000) / 10.0, "0.#") + "%",
        (random, style) => style.Date(new DateTime(2020, 1, 1).AddDays(random.Next(1500)), "yyyy"),
        (random, style) => style.Date(new DateTime(1990 + random.Next(30), 1 + random.Next(12), 1 + random.Next(14)), "yy"),
        (random, _) => Pick(random, "0117", "117", "117.0", "117.10", "117.1", "V30"),
        (random, _) => Pick(random, "00501", "02134", "10001", "60614"),
        (random, style) => Pick(random, "1", "2", "3+", style.Number(1.5, "0.0"), style.Number(1500, "N0")),
        (random, _) => Pick(random, "Zürich", "ZÜRICH", "NA", "none", "a, b", "x;y", "#1", "it's", "c0", "y"),
        (random, _) => Pick(random, "true", "false", "TRUE"),
    ];

    public static TheoryData<string> EveryFormat => [.. Formats];

    [Theory]
    [MemberData(nameof(EveryFormat))]
    public void A_row_is_encoded_alike_alone_shuffled_and_in_the_whole_file(string format)
    {
        int compared = 0;
        for (int seed = 0; seed < Tables; seed++)
        {
            compared += Compare(seed, format, keepsConvention: true);
        }

        // Refusals are allowed, but must stay the exception.
        Assert.InRange(compared, Tables * NewRows * 3 / 4, Tables * NewRows);
    }

    [Theory]
    [InlineData("csv")]
    [InlineData("semicolon")]
    [InlineData("parquet")]
    public void In_another_convention_a_row_differs_only_where_a_warning_says_so(string format) =>
        Assert.InRange(Enumerable.Range(0, Tables).Sum(seed => Compare(seed, format, keepsConvention: false)), NewRows, Tables * NewRows);

    private static string Pick(Random random, params string[] texts) => texts[random.Next(texts.Length)];

    private static string[][] Draw(Random random, int[] kinds, Convention style, int rows) =>
    [
        .. Enumerable.Range(0, rows).Select(row => (string[])
        [
            .. kinds.Select(kind => random.Next(12) == 0 ? Pick(random, "", "", "NA", "?") : Kinds[kind](random, style)),
            row % 2 == 0 ? "yes" : "no",
        ]),
    ];

    private static byte[] Write(string format, string[][] rows)
    {
        string[] names = [.. Enumerable.Range(0, rows[0].Length - 1).Select(column => $"c{column}"), "y"];
        List<Dictionary<string, object?>> records =
            [.. rows.Select(
                row => names.Zip(row).ToDictionary(cell => cell.First, object? (cell) => cell.Second == "" ? null : cell.Second))];
        string Delimited(char delimiter) => string.Concat(rows.Prepend(names).Select(
            row => string.Join(delimiter, row.Select(cell => cell.Contains(delimiter) ? $"\"{cell}\"" : cell)) + "\n"));
        return format switch
        {
            "xlsx" => Written(stream => stream.SaveAs(records)),
            "parquet" or "feather" => WriteArrow(format, names, rows),
            _ => Encoding.UTF8.GetBytes(format switch
            {
                "csv" => Delimited(','),
                "semicolon" => Delimited(';'),
                "tsv" => Delimited('\t'),
                "json" => JsonSerializer.Serialize(records),
                "jsonl" => string.Join('\n', records.Select(record => JsonSerializer.Serialize(record))),
                _ => $"@relation r\n{string.Concat(names.Select(name => $"@attribute {name} string\n"))}@data\n"
                    + string.Join('\n', rows.Select(row => string.Join(',', row.Select(cell => $"\"{cell}\"")))),
            }),
        };
    }

    private static byte[] WriteArrow(string format, string[] names, string[][] rows) => Written(stream =>
    {
        var builder = new Apache.Arrow.RecordBatch.Builder();
        foreach ((int column, string name) in names.Index())
        {
            builder.Append(name, nullable: true, new StringArray.Builder().AppendRange(rows.Select(row => row[column])).Build());
        }

        using Apache.Arrow.RecordBatch batch = builder.Build();
        if (format == "parquet")
        {
            using var parquet = new ParquetSharp.Arrow.FileWriter(stream, batch.Schema, leaveOpen: true);
            parquet.WriteRecordBatch(batch);
            parquet.Close();
            return;
        }

        using var feather = new ArrowFileWriter(stream, batch.Schema, leaveOpen: true);
        feather.WriteRecordBatch(batch);
        feather.WriteEnd();
    });

    // Returns how many rows could be compared.
    private int Compare(int seed, string format, bool keepsConvention)
    {
        var random = new Random(seed);
        int[] kinds = [.. Enumerable.Range(0, random.Next(1, 5)).Select(_ => random.Next(Kinds.Length))];
        var style = new Convention(HasCommas: random.Next(2) == 0, IsDayFirst: random.Next(2) == 0);
        FeatureEncoder encoder = Fit(Write(Pick(random, Formats), Draw(random, kinds, style, 60)), style);
        string[][] rows = Draw(random, kinds, keepsConvention ? style : new Convention(!style.HasCommas, !style.IsDayFirst), NewRows);
        int[] order = [.. Enumerable.Range(0, NewRows)];
        random.Shuffle(order);

        List<Warning> warnings = [];
        List<float[]>? whole = TryEncode(encoder, format, rows, warnings);
        List<float[]>? shuffled = TryEncode(encoder, format, [.. order.Select(row => rows[row])], warnings);
        bool mayDiffer = !keepsConvention && warnings.Exists(warning => warning.Code == "changed-notation");
        Assert.Equal(whole is null, shuffled is null);
        int compared = 0;
        for (int row = 0; row < NewRows && whole is not null; row++)
        {
            string context = $"Seed {seed}, row {row}:\n{Encoding.UTF8.GetString(Write("tsv", rows))}";
            Assert.True(whole[row].SequenceEqual(shuffled![System.Array.IndexOf(order, row)]), context);
            if (TryEncode(encoder, format, [rows[row]], []) is [float[] alone])
            {
                Assert.True(mayDiffer || whole[row].SequenceEqual(alone), context);
                compared++;
            }
        }

        return compared;
    }

    // As a user would: the settings are given only if the file is refused without them. The encoder goes through its stored form.
    private FeatureEncoder Fit(byte[] file, Convention style)
    {
        var data = new DataSpec([Save(file)], "y");
        Dataset dataset;
        try
        {
            dataset = Load(data);
        }
        catch (InputException refusal) when (refusal.Message.Contains("data.d", StringComparison.Ordinal))
        {
            string[] settings = [style.HasCommas ? "decimal=comma" : "decimal=point", style.IsDayFirst ? "dates=dmy" : "dates=mdy"];
            dataset = Load(data with { Read = Options(settings) });
        }

        using var stored = JsonDocument.Parse(Json(dataset.Encoder));
        return FeatureEncoder.Read(stored.RootElement);
    }

    private List<float[]>? TryEncode(FeatureEncoder encoder, string format, string[][] rows, List<Warning> warnings)
    {
        try
        {
            List<float[]> features = Encode(encoder, TableSource.FromFiles([Save(Write(format, rows))], ReadOptions.Detect), warnings);
            Assert.Equal(rows.Length, features.Count);
            return features;
        }
        catch (InputException refusal)
        {
            Assert.Contains("column 'c", refusal.Message, StringComparison.Ordinal);
            return null;
        }
    }

    private sealed record Convention(bool HasCommas, bool IsDayFirst)
    {
        public string Number(double value, string format) => value.ToString(
            format, new NumberFormatInfo { NumberDecimalSeparator = HasCommas ? "," : ".", NumberGroupSeparator = HasCommas ? "." : "," });

        public string Date(DateTime date, string year) =>
            date.ToString($"{(IsDayFirst ? "dd/MM" : "MM/dd")}/{year}", CultureInfo.InvariantCulture);
    }
}
