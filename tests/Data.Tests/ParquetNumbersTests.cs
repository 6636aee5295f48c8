using DistOpt.Data.Datasets;
using DistOpt.Data.Storage;
using ParquetSharp;

namespace DistOpt.Data.Tests;

public sealed class ParquetNumbersTests : Workbench
{
    // More than a batch, which then ends in the middle of a page.
    private const int Count = 140_001;

    [Fact]
    public void Numbers_with_gaps_stay_in_their_rows_across_pages_and_batches()
    {
        int?[] gappy =
            [.. Enumerable.Range(0, Count).Select(row => row % 7 == 3 || row is > 131_000 and < 131_100 ? null : (int?)(row % 1000))];
        string parquet = Save(Written(stream =>
        {
            Column[] columns = [new Column<double?>("a"), new Column<float?>("b"), new Column<long>("c"), new Column<string>("y")];
            using var file = new ParquetFileWriter(stream, columns, leaveOpen: true);
            using RowGroupWriter group = file.AppendRowGroup();
            Write(group, row => gappy[row] / 8.0);
            Write(group, row => (float?)gappy[Count - 1 - row]);
            Write(group, row => (long)(row % 13));
            Write(group, row => $"class{row % 3}");
            file.Close();
        }));
        string csv = "a,b,c,y\n" + Lines(Count, row => $"{gappy[row] / 8.0},{gappy[Count - 1 - row]},{row % 13},class{row % 3}");

        Assert.Equal(Stored(Load(csv)), Stored(Load(new DataSpec([parquet], "y"))));

        static string[] Stored(Dataset data) => [.. Rows(data.Train).Select(row => $"{row.Stratum} {row.Text}")];
    }

    [Fact]
    public void Reading_ahead_keeps_the_order_of_items_and_failures_and_discards_the_item_that_is_not_used()
    {
        List<int> used = [], discarded = [];
        IEnumerable<int> items = Enumerable.Range(0, 9).Select(item => item < 4 ? item : throw new InvalidDataException());

        Assert.Equal([0, 1], Pipeline.ReadAhead(items, discarded.Add).Take(2));
        Assert.Throws<InvalidDataException>(() => used.AddRange(Pipeline.ReadAhead(items, discarded.Add)));

        Assert.Equal([0, 1, 2, 3], used);
        Assert.Equal([2], discarded);
    }

    private static void Write<T>(RowGroupWriter group, Func<int, T> value)
    {
        using LogicalColumnWriter<T> column = group.NextColumn().LogicalWriter<T>();
        column.WriteBatch([.. Enumerable.Range(0, Count).Select(value)]);
    }
}
