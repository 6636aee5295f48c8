using DistOpt.Core.Sampling;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Tests.Peers;

/// <summary>Parquet, Feather and Arrow streams as pyarrow, Polars and DuckDB write them, whole and damaged.</summary>
public sealed class PeerFileTests(PeerFiles peers) : Workbench, IClassFixture<PeerFiles>
{
    // Dates are doubles that count days, so they resolve about a microsecond.
    private const double TwoMicroseconds = 2e-6 / 86_400;

    [Fact]
    public async Task Every_codec_encoding_and_type_reads_to_the_writers_values()
    {
        ExpectedTable[] tables = await peers.Written;

        Assert.InRange(tables.Sum(table => table.Files.Length), 100, 200);
        Assert.All(tables, table => Assert.All(table.Files, file => AssertReads(file, table)));
    }

    [Fact]
    public async Task Every_flat_column_of_the_formats_own_test_files_reads_as_pyarrow_reads_it()
    {
        string[] files = Directory.GetFiles(Checkout.PublicData("formats"), "*.parquet", SearchOption.AllDirectories);

        ExpectedTable[] tables = await PeerFiles.RunAsync(Scratch, files);

        Assert.NotEmpty(files);
        Assert.All(files.Zip(tables), pair => AssertReads(pair.First, pair.Second));
    }

    [Fact]
    public Task A_damaged_file_gives_rows_or_a_clear_error() => DamageAsync(trialsPerFile: 3);

    [Fact]
    [Trait("Category", "Long")]
    public Task A_file_damaged_in_many_ways_gives_rows_or_a_clear_error() => DamageAsync(trialsPerFile: 40);

    private static void AssertReads(string file, ExpectedTable expected)
    {
        foreach (Table table in Open(file))
        {
            Assert.Equal(expected.Columns.Keys, table.Header.Names);
            (List<Word>[] values, List<Word>[] texts) =
                (Cells(table, column => new Slot(column, AsText: false)), Cells(table, Slot.Verbatim));
            Assert.All(expected.Columns.Index(), column => AssertColumn(column.Item.Value, values[column.Index], texts[column.Index]));
        }
    }

    private static void AssertColumn(ExpectedColumn expected, List<Word> values, List<Word> texts)
    {
        if (expected.Numbers is not null)
        {
            Assert.Equal(expected.Numbers, values.Select(cell => cell.Kind == CellKind.Number ? cell.Value : (double?)null));
        }

        if (expected.Days is not null)
        {
            Assert.Equal(
                expected.Days, values.Select(cell => cell.Kind == CellKind.Date ? cell.Value : (double?)null),
                (one, other) =>
                    one == other || Math.Abs(one - other ?? double.NaN) <= Math.Max(TwoMicroseconds, 1e-15 * Math.Abs(one ?? 0)));
        }

        if (expected.Texts is not null)
        {
            Assert.Equal(expected.Texts.Select(text => text ?? ""), texts.Select(cell => cell.Text));
        }

        if (expected.Identities is not null)
        {
            List<string> read = texts.ConvertAll(cell => cell.Text);
            Assert.Equal(expected.Identities.Select(id => Array.IndexOf(expected.Identities, id)), read.Select(text => read.IndexOf(text)));
        }
    }

    private static IEnumerable<Table> Open(string file) =>
        TableSource.FromFiles([file], ReadOptions.Detect).Open(ReadHints.None, new ReadDiagnostics());

    private static List<Word>[] Cells(Table table, Func<int, Slot> slotOf)
    {
        List<Word>[] columns = [.. table.Header.Names.Select(_ => new List<Word>())];
        foreach (RecordBatch batch in table.Read(new Selection([.. Enumerable.Range(0, columns.Length).Select(slotOf)])))
        {
            using (batch)
            {
                for (int at = 0; at < batch.Cells.Count; at++)
                {
                    double cell = batch.Cells[at];
                    columns[at % batch.Width].Add(
                        batch.WordAt(cell) ?? new Word(0, double.IsNaN(cell) ? CellKind.Missing : CellKind.Number, "", cell));
                }
            }
        }

        return columns;
    }

    // Most damage is aimed at the two ends, where the sizes and offsets are.
    private static byte[] Damaged(byte[] whole, CounterRng draws)
    {
        byte[] bytes = [.. whole];
        for (int edits = 1 + draws.Below(3); edits > 0; edits--)
        {
            int near = draws.Below(Math.Min(bytes.Length, 6000) - 8);
            int at = draws.Below(3) switch { 0 => near, 1 => bytes.Length - 8 - near, _ => draws.Below(bytes.Length - 8) };
            ReadOnlySpan<byte> patch = draws.Below(5) switch
            {
                0 => [0xFF, 0xFF, 0xFF, 0x7F],
                1 => [0xFE, 0xFF, 0xFF, 0xFF, 0x07],
                2 => [0, 0, 0, 0],
                _ => new[] { (byte)(bytes[at] ^ (1 << draws.Below(8))) },
            };
            patch.CopyTo(bytes.AsSpan(at));
        }

        return draws.Below(20) == 0 ? bytes[..draws.Below(bytes.Length)] : bytes;
    }

    private async Task DamageAsync(int trialsPerFile)
    {
        string[] files = [.. (await peers.Written).SelectMany(table => table.Files)];
        int refused = 0;
        foreach ((int index, string file) in files.Index())
        {
            byte[] whole = await File.ReadAllBytesAsync(file);
            for (int trial = 0; trial < trialsPerFile; trial++)
            {
                await File.WriteAllBytesAsync(Scratch["damaged"], Damaged(whole, new CounterRng(7, index, trial)));
                Exception? failure = Record.Exception(() =>
                {
                    foreach (Table table in Open(Scratch["damaged"]))
                    {
                        Cells(table, column => new Slot(column, AsText: trial % 2 == 0));
                    }
                });
                Assert.True(failure is null or InputException, $"{Path.GetFileName(file)}, trial {trial}: {failure}");
                refused += failure is null ? 0 : 1;
            }
        }

        Assert.InRange(refused, files.Length * trialsPerFile / 5, files.Length * trialsPerFile);
    }
}
