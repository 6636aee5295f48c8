using DistOpt.Core.Sampling;
using DistOpt.Data.Datasets;
using MiniExcelLibs;
using Parquet;
using Parquet.Serialization;

namespace DistOpt.Data.Tests;

public sealed class TypedFileTests : Workbench
{
    private const string Csv = "x,flag,y\n1.5,true,false\n,,true\n4,false,true\n";

    private static readonly Record[] Records =
        [new() { X = 1.5m, Flag = true }, new() { Y = true }, new() { X = 4, Flag = false, Y = true }];

    [Theory]
    [InlineData(CompressionMethod.None)]
    [InlineData(CompressionMethod.Snappy)]
    [InlineData(CompressionMethod.Gzip)]
    [InlineData(CompressionMethod.Zstd)]
    [InlineData(CompressionMethod.Brotli)]
    [InlineData(CompressionMethod.Lz4Raw)]
    public void Parquet_booleans_and_decimals_read_as_their_text_does(CompressionMethod codec) => AssertLikeCsv(Parquet(codec));

    [Fact]
    public void A_sheet_may_have_titles_a_margin_blank_rows_and_numbers_stored_as_text() => AssertLikeCsv(Sheet(
        [null, "Report", null, null], [null, null, null, null], [null, "x", "flag", "y"], [null, "1,5", true, false],
        [null, null, null, null], [null, null, null, true], [null, 4, "FALSE", true]));

    [Fact]
    public void A_sheet_that_is_not_there_is_named() => Refuses(
        () => Load(new DataSpec([Save(Sheet(["x", "y"], [1, 0]))], "y") { Read = Options("sheet=Sheet2") }), "Did you mean 'Sheet1'?");

    [Fact]
    public void Json_keys_may_be_absent_or_late_and_nested_ones_are_named()
    {
        Dataset data = AssertLikeCsv("""
            {"x": 1.5, "flag": true, "y": false}
            {"y": true, "x": NaN}

            {"tags": ["a"], "flag": false, "x": "4", "y": true}
            """u8.ToArray());

        Says(data.Warnings, "skipped column 'tags'");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_damaged_file_gives_rows_or_a_clear_error(bool parquet)
    {
        byte[] whole = parquet ? Parquet(CompressionMethod.None) : Sheet(["x", "y"], [1, 0], [2, 1]);
        int refused = 0;
        for (int trial = 0; trial < 200; trial++)
        {
            var draws = new CounterRng(5, trial);
            byte[] bytes = [.. whole];
            bytes[draws.Below(bytes.Length)] ^= (byte)(1 << draws.Below(8));
            Exception? failure = Xunit.Record.Exception(() => Load(new DataSpec([Save(bytes)], "y")));
            Assert.True(failure is null or InputException { InnerException: not TimeoutException }, $"Trial {trial}: {failure}");
            refused += failure is null ? 0 : 1;
        }

        Assert.InRange(refused, 20, 190);
    }

    private static byte[] Parquet(CompressionMethod codec) =>
        Written(stream => ParquetSerializer.SerializeAsync(Records, stream, new() { CompressionMethod = codec }).Wait());

    private static byte[] Sheet(params object?[][] rows) => Written(stream => stream.SaveAs(
        rows.Select(row => row.Index().ToDictionary(cell => $"{cell.Index}", cell => cell.Item)).ToList(), printHeader: false));

    private Dataset AssertLikeCsv(byte[] file)
    {
        Dataset data = Load(new DataSpec([Save(file)], "y"));
        Assert.Equal(Load(Csv).Train.Checksums, data.Train.Checksums);
        return data;
    }

    public sealed class Record
    {
        public decimal? X { get; init; }

        public bool? Flag { get; init; }

        public bool Y { get; init; }
    }
}
