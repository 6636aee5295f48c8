using System.Runtime.InteropServices;
using System.Text;
using DistOpt.Core.Sampling;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Tests;

/// <summary>Each path that takes several columns at once gives the bits of the one that takes them singly.</summary>
public sealed class VectorPathTests : Workbench
{
    [Fact]
    public unsafe void Four_fields_parse_to_the_nearest_doubles_or_are_declined()
    {
        Assert.SkipUnless(FourNumbers.IsSupported, "Needs AVX2.");
        const string Letters = "01234567890123456789012345678901234567890123456789......--+e /:";
        var random = new Random(3);
        string margin = new('7', PlainNumber.Margin);
        double[] values = new double[4];
        int taken = 0;
        for (int trial = 0; trial < 50_000; trial++)
        {
            string[] fields = [.. values.Select(_ => (random.Next(3) == 0 ? "-" : "") + random.GetString(Letters, random.Next(11)))];
            int[] bounds = [.. Enumerable.Range(0, 5).Select(count => margin.Length + fields.Take(count).Sum(field => field.Length + 1))];
            fixed (byte* bytes = Encoding.ASCII.GetBytes($"{margin},{string.Join(',', fields)},{margin}"))
            {
                uint declined = FourNumbers.Parse(bytes, bounds, (byte)'.', values);
                foreach ((int lane, string field) in fields.Index().Where(field => (declined >> field.Index & 1) == 0))
                {
                    taken++;
                    Assert.False(CellText.IsPadded(field));
                    Assert.Equal(BitConverter.DoubleToInt64Bits(NumberText.Plain(field) ?? double.NaN),
                        BitConverter.DoubleToInt64Bits(values[lane]));
                }
            }
        }

        Assert.InRange(taken, 50_000, 150_000);
    }

    [Fact]
    public void Adjacent_columns_get_the_moments_of_single_ones()
    {
        const int Columns = 19;
        var statistics = new TableStatistics([.. Enumerable.Range(0, Columns).Select(column => new ColumnStatistics($"c{column}"))]);
        var expected = new Moments[Columns];
        long[] blanks = new long[Columns];
        Table table = Source("a\n1\n").Open(ReadHints.None, new ReadDiagnostics()).First();
        for (int first = 0; first < 1000; first += 100)
        {
            using var batch = new RecordBatch(Columns);
            for (int row = 0; row < 100; row++)
            {
                Span<double> cells = batch.AddRow(first + row);
                for (int column = 0; column < Columns; column++)
                {
                    double value = cells[column] = batch.Number(column, Value(first + row, column));
                    blanks[column] += row % 7 != 0 && double.IsNaN(value) ? 1 : 0;
                    if (row % 7 != 0 && double.IsFinite(value))
                    {
                        expected[column].Add(value);
                    }
                }
            }

            statistics.Add(batch, table, row => row % 7 != 0);
        }

        Assert.Equal(blanks, statistics.Columns.Select(column => column.Blank));
        Assert.Equal(MemoryMarshal.AsBytes<Moments>(expected),
            MemoryMarshal.AsBytes<Moments>([.. statistics.Columns.Select(column => column.Numbers)]));
    }

    [Fact]
    public void Adjacent_columns_are_encoded_as_single_ones()
    {
        NumberColumn[] columns =
            [.. Enumerable.Range(0, 19).Select(i => new NumberColumn($"c{i}", false, i - 4.1, 0.3 * (i + 1), i % 3 == 0, false))];
        object?[][] rows =
            [.. Enumerable.Range(0, 1000).Select(row => columns.Select(object? (_, column) => Value(row, column)).ToArray())];
        var table = TableSource.FromRows("rows", [.. columns.Select(column => column.Name)], rows);
        var encoder = new FeatureEncoder(columns, [], null, ReadHints.None);

        List<float[]> together = Encode(encoder, table);

        Assert.All(encoder.Numbers, column => Assert.Equal(
            Encode(new FeatureEncoder([column], [], null, ReadHints.None), table),
            together.Select(float[] (row) => column.HasMissing
                ? [row[column.Feature], row[column.MissingFeature]] : [row[column.Feature]])));
    }

    // Counters, flags, constants, gaps, infinities, and columns that start late or grow huge.
    private static double Value(int row, int column)
    {
        var draws = new CounterRng(9, row, column);
        double value = draws.Uniform() - 0.4;
        return (column % 8) switch
        {
            0 => row,
            1 => draws.Below(2),
            2 => draws.Below(4) == 0 ? double.NaN : value,
            3 => row < 450 ? double.NaN : value + 1e9,
            4 => row == 777 ? -1e300 : value,
            5 => draws.Below(50) == 0 ? double.PositiveInfinity : 0,
            _ => value * 1e7,
        };
    }
}
