using System.Text.Json;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Tests;

/// <summary>The formats' own test files: csv-spectrum and apache/parquet-testing.</summary>
public sealed class FormatTests : Workbench
{
    [Fact]
    public void Every_csv_spectrum_file_reads_to_its_json()
    {
        string[] files = Directory.GetFiles(Checkout.PublicData("formats/csv-spectrum/csvs"));

        Assert.NotEmpty(files);
        Assert.All(files, file =>
        {
            string json =
                File.ReadAllText(Checkout.PublicData($"formats/csv-spectrum/json/{Path.GetFileNameWithoutExtension(file)}.json"));
            List<Dictionary<string, string>> expected = JsonSerializer.Deserialize<List<Dictionary<string, string>>>(json)!;
            Dictionary<string, List<string>> actual = Columns(file, asText: true);
            Assert.Equal(expected[0].Keys, actual.Keys);
            Assert.All(actual, column => Assert.Equal(expected.Select(row => row[column.Key]), column.Value));
        });
    }

    [Theory]
    [InlineData("alltypes_dictionary", "id", 2, 0, "0|1")]
    [InlineData("alltypes_dictionary", "timestamp_col", 2, 0, "2009-01-01|2009-01-01 00:01:00")]
    [InlineData("alltypes_plain", "id", 8, 0, "4|5|6|7|2|3|0|1")]
    [InlineData("alltypes_plain", "bool_col", 8, 0, "true|false|true|false")]
    [InlineData("alltypes_plain", "bigint_col", 8, 0, "0|10|0|10")]
    [InlineData("alltypes_plain", "float_col", 8, 0, "0|1.100000023841858")]
    [InlineData("alltypes_plain", "double_col", 8, 0, "0|10.1")]
    [InlineData("alltypes_plain", "date_string_col", 8, 0, "03/01/09|03/01/09|04/01/09")]
    [InlineData("alltypes_plain", "timestamp_col", 8, 0, "2009-03-01|2009-03-01 00:01:00|2009-04-01")]
    [InlineData("alltypes_plain.snappy", "id", 2, 0, "6|7")]
    [InlineData("byte_stream_split.zstd", "f32", 300, 0, "1.764052391052246|0.40015721321105957")]
    [InlineData("byte_stream_split.zstd", "f64", 300, 0, "-1.3065268517353166|1.658130679618188")]
    [InlineData("datapage_v1-snappy-compressed-checksum", "a", 5120, 0, "50462976|117835012")]
    [InlineData("datapage_v2.snappy", "a", 5, 1, "abc|abc|abc||abc")]
    [InlineData("datapage_v2.snappy", "b", 5, 0, "1|2|3|4|5")]
    [InlineData("datapage_v2.snappy", "c", 5, 0, "2|3|4|5|2")]
    [InlineData("datapage_v2.snappy", "d", 5, 0, "true|true|true|false|true")]
    [InlineData("int32_with_null_pages", "int32_field", 1000, 275, "-654807448")]
    [InlineData("lz4_raw_compressed", "c0", 4, 0, "1593604800|1593604800|1593604801|1593604801")]
    [InlineData("lz4_raw_compressed", "c1", 4, 0, "abc|def|abc|def")]
    [InlineData("lz4_raw_compressed", "v11", 4, 0, "42|7.7|42.125|7.7")]
    [InlineData("page_v2_empty_compressed", "integer_column", 10, 10, "")]
    [InlineData("plain-dict-uncompressed-checksum", "binary_field", 1000, 0, "a655fd0e-9949-4059-bcae-fd6a002a4652")]
    [InlineData("rle-dict-snappy-checksum", "binary_field", 1000, 0, "c95e263a-f5d4-401f-8107-5ca7146a1f98")]
    [InlineData(
        "rle_boolean_encoding", "datatype_boolean", 68, 6,
        "true|false||true|true|false|false|true|true|true|false|false|true|true|false|")]
    [InlineData("single_nan", "mycol", 1, 1, "")]
    public void Parquet_columns_read_to_their_values(string file, string column, int rows, int missing, string first)
    {
        List<string> cells = Columns(Parquet(file))[column];

        Assert.Equal((rows, missing), (cells.Count, cells.Count(cell => cell == "")));
        Assert.Equal(first.Split('|'), cells.Take(first.Split('|').Length));
    }

    [Theory]
    [InlineData("byte_array_decimal", 24)]
    [InlineData("fixed_length_decimal", 24)]
    [InlineData("int32_decimal", 24)]
    [InlineData("int64_decimal", 24)]
    [InlineData("concatenated_gzip_members", 513)]
    public void Parquet_counters_count(string file, int rows) =>
        Assert.Equal(Enumerable.Range(1, rows).Select(row => $"{row}"), Columns(Parquet(file)).Single().Value);

    [Fact]
    public void Parquet_delta_encodings_read_to_their_expected_values()
    {
        Assert.Equal(
            Columns(Checkout.PublicData("formats/parquet/delta_encoding_optional_column_expect.csv")).Values,
            Columns(Parquet("delta_encoding_optional_column")).Values);
        Assert.Equal(
            Enumerable.Range(0, 1000)
                .Select(row => $"apple_banana_mango{row * row}"), Columns(Parquet("delta_length_byte_array"))["FRUIT"]);
    }

    [Theory]
    [InlineData("nulls.snappy", "b_struct")]
    [InlineData("datapage_v2.snappy", "e")]
    public void A_nested_parquet_column_is_named_and_skipped_or_refused(string file, string column)
    {
        var diagnostics = new ReadDiagnostics();

        Assert.DoesNotContain(column, Columns(Parquet(file), diagnostics: diagnostics).Keys);
        Says(diagnostics.Warnings, $"skipped column '{column}'");
        Refuses(() => Load(new Datasets.DataSpec([Parquet(file)], column)), $"'{column}'", "lists or records");
    }

    [Fact]
    public void A_parquet_file_cut_short_is_refused() =>
        Refuses(() => Columns(Save(File.ReadAllBytes(Parquet("alltypes_plain"))[..^40])), "cannot be read as Parquet");

    private static string Parquet(string name) => Checkout.PublicData($"formats/parquet/{name}.parquet");

    private static Dictionary<string, List<string>> Columns(string path, bool asText = false, ReadDiagnostics? diagnostics = null)
    {
        var columns = new Dictionary<string, List<string>>();
        diagnostics ??= new ReadDiagnostics();
        foreach (Table table in TableSource.FromFiles([path], ReadOptions.Detect).Open(ReadHints.None, diagnostics))
        {
            columns = table.Header.Names.ToDictionary(name => name, _ => new List<string>());
            foreach (RecordBatch batch in table.Read(
                new Selection([.. Enumerable.Range(0, columns.Count).Select(column => new Slot(column, asText))])))
            {
                foreach ((int at, double cell) in batch.Cells.Span.ToArray().Index())
                {
                    columns[table.Header.Names[at % batch.Width]].Add(
                        batch.WordAt(cell)?.Text ?? (double.IsNaN(cell) ? "" : TextKey.Spell(cell)));
                }
            }
        }

        return columns;
    }
}
