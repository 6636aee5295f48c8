using System.Text;
using CsCheck;
using DistOpt.Core.Sampling;
using DistOpt.Data.Datasets;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Tests;

public sealed class PropertyTests : Workbench
{
    [Fact]
    public void The_fast_paths_give_the_nearest_double_or_decline()
    {
        Gen<string> digits = Gen.String[Gen.Char["0123456789"], 0, 12];
        Gen<string> numbers = Gen.Select(
            OneOf("", "-"), digits, OneOf("", ".", ".", ".", "..", "-", "/", ":"), digits,
            OneOf("", "", "", "", "e-7", "E+300", "e-320", "e", "e999", "x"), (a, b, c, d, e) => a + b + c + d + e);
        int taken = 0;

        foreach (string text in Samples(numbers, 200_000).Concat(
            ["9007199254740993", "9007199254740992", "0.1", "-0", ".", "-", ""]))
        {
            if (Fast(text) is double fast)
            {
                taken++;
                Assert.Equal(
                    BitConverter.DoubleToInt64Bits(NumberText.Plain(text) ?? double.NaN), BitConverter.DoubleToInt64Bits(fast));
            }
        }

        Assert.InRange(taken, 50_000, 150_000);
    }

    [Theory]
    [InlineData("1,234,567.5", 1234567.5, null)]
    [InlineData("1.234.567,5", null, 1234567.5)]
    [InlineData("1,234", 1234.0, 1.234)]
    [InlineData("0,234", null, 0.234)]
    [InlineData("12,34,567", 1234567.0, null)]
    [InlineData("1'234", 1234.0, 1234.0)]
    [InlineData("−1 000,5 €", null, -1000.5)]
    [InlineData("-$5", -5.0, -5.0)]
    [InlineData("7.1 %", 0.071, null)]
    [InlineData("1,5E3", null, 1500.0)]
    [InlineData("1,2,3", null, null)]
    [InlineData("1-2", null, null)]
    [InlineData("--1", null, null)]
    [InlineData("$", null, null)]
    public void Numbers_are_read_as_people_write_them(string text, double? withPoint, double? withComma) =>
        Assert.Equal(
            (withPoint, withComma), (NumberText.Parse(text, DecimalMark.Point), NumberText.Parse(text, DecimalMark.Comma)));

    [Fact]
    public void Any_cells_survive_quoting_across_many_chunks()
    {
        string[] cells = [.. Samples(Gen.String[Gen.Char["ab ,\"\n\r;é"], 0, 30], 60_000).Select(text => $"<{text}>")];
        string Field(string cell) =>
            cell.IndexOfAny([',', '\n', '\r']) < 0 ? cell : $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        List<string> read = [];

        foreach (Table table in Source(
            "a,b\n" + Lines(cells.Length / 2, row => $"{Field(cells[2 * row])}, {Field(cells[(2 * row) + 1])}"))
            .Open(new ReadHints(["a", "b"]), new ReadDiagnostics()))
        {
            read.AddRange(table.Read(new Selection([new Slot(0, true), new Slot(1, true)]))
                .SelectMany(batch => batch.Cells.Span.ToArray().Select(cell => batch.WordAt(cell)!.Text)));
        }

        Assert.Equal(cells, read);
    }

    [Fact]
    public void Any_sparse_rows_read_back_exactly()
    {
        Gen<Dictionary<int, double>> rows =
            Gen.Dictionary(Gen.OneOf(Gen.Int[0, 50], Gen.Int[0, int.MaxValue - 1]), Gen.Double[-1e200, 1e200])[0, 12];
        Dictionary<int, double>[] written = [.. Samples(rows, 8000)];
        List<KeyValuePair<int, double>[]> read = [];

        static string Entry(KeyValuePair<int, double> entry) => FormattableString.Invariant($"{entry.Key}:{entry.Value:R}");

        foreach (Table table in Source(Lines(written.Length, row => $"1 {string.Join(' ', written[row].Select(Entry))}"))
            .Open(ReadHints.None, new ReadDiagnostics()))
        {
            read.AddRange(table.Read(new Selection([], Sparse: true)).SelectMany(
                batch => Enumerable.Range(0, batch.Rows).Select(batch.SparseRange)
                .Select(range => batch.SparseIndices.Span[range].ToArray()
                    .Zip(batch.SparseValues.Span[range].ToArray(), KeyValuePair.Create).ToArray())));
        }

        Assert.Equal(written.Select(row => row.OrderBy(entry => entry.Key).ToArray()), read);
    }

    [Theory]
    [InlineData("1 1:0.5 7:2\n-1 2:1e3 # c\n1 qid:2 9:1\n-1 4:1 5:1\n", "label", "format=libsvm")]
    [InlineData("1 1:0.5 7:2\n-1 2:1e3 7:1\n", "label", "skip=0")]
    [InlineData("a,b,c,y\n1.5,\"x, y\",2024-01-31,0\n,z,13/02/24 9:30,1\n-2e3,z,,1\n", "y", "dates=dmy")]
    [InlineData("t\n\na;b;y\r\n1.234,5;é;no\r\n(7);\"q\";yes\r\n", "last", "missing=-")]
    [InlineData("{\"a\":1,\"b\":\"x\\u00e9\",\"y\":true}\n{\"a\":NaN,\"c\":[1],\"y\":false}\n", "y", "skip=0")]
    public void Any_mutation_gives_finite_rows_or_a_clear_error(string sample, string label, string setting)
    {
        string[] pieces =
            [.. "\n\r\t ,;:.\"#-e019{}[\\\0".Select(letter => $"{letter}"), "2147483646", "99999999999", "1e308", "nan", "\uFEFF"];
        int loaded = 0;
        for (int trial = 0; trial < 400; trial++)
        {
            var draws = new CounterRng(11, trial);
            List<byte> bytes = [.. Encoding.UTF8.GetBytes(sample)];
            for (int edits = 1 + draws.Below(4); edits > 0; edits--)
            {
                int at = draws.Below(bytes.Count);
                bytes.RemoveRange(at, draws.Below(Math.Min(3, bytes.Count - at)));
                bytes.InsertRange(
                    at,
                    draws.Below(8) == 0 ? [(byte)draws.Below(256)] : Encoding.UTF8.GetBytes(pieces[draws.Below(pieces.Length)]));
            }

            try
            {
                Dataset data = Load(new DataSpec([Save([.. bytes])], label) { Read = Options(setting) });
                Assert.All(Rows(data.Train), row => Assert.True(row.Features.All(float.IsFinite)));
                loaded++;
            }
            catch (Exception failure)
            {
                Assert.True(
                    failure is InputException, $"{Core.MessageText.Printable(Encoding.UTF8.GetString([.. bytes]))}\n{failure}");
            }
        }

        Assert.InRange(loaded, 10, 390);
    }

    private static Gen<string> OneOf(params string[] texts) => Gen.Int[0, texts.Length - 1].Select(index => texts[index]);

    private static IEnumerable<T> Samples<T>(Gen<T> generator, int count)
    {
        var random = new PCG(1, 2024);
        return Enumerable.Range(0, count).Select(_ => generator.Generate(random, null, out Size _));
    }

    private static unsafe double? Fast(string text)
    {
        string margin = new('7', PlainNumber.Margin);
        fixed (byte* bytes = Encoding.ASCII.GetBytes(margin + text + margin))
        {
            byte* start = bytes + PlainNumber.Margin;
            return PlainNumber.TryShort(start, text.Length, (byte)'.', out double value)
                || PlainNumber.TryLong(start, text.Length, (byte)'.', out value)
                ? value
                : null;
        }
    }
}
