using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Tests;

public sealed class CellPackingTests
{
    private const int Rows = 301;

    private static readonly double[] OddCells =
        [double.NaN, double.PositiveInfinity, double.NegativeInfinity, double.MaxValue, double.Epsilon, -0.0, 1e-46, 16_777_217, Math.PI];

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(52)]
    public void Every_cell_comes_back_from_the_spool_with_its_bits_and_usual_ones_take_half_the_space(int width)
    {
        var random = new Random(width);
        using var batch = new RecordBatch(width);
        batch.AddRows(1, Rows);
        double word = batch.Add(new Word(0, CellKind.Text, "none", 0));
        for (int i = 0; i < batch.Cells.Count; i++)
        {
            batch.Cells[i] = (random.Next(40), i % width % 3) switch
            {
                (0, _) => OddCells[random.Next(OddCells.Length)],
                (1, _) => word,
                (_, 0) => random.Next(-99_999, 99_999) / 1e4,
                (_, 1) => random.NextSingle(),
                _ => random.Next(1 << 24),
            };
        }

        Assert.InRange(BytesPerCellOfARoundTrip(batch), 4, 5);
    }

    [Fact]
    public void Cells_with_all_their_digits_are_stored_as_they_are()
    {
        var random = new Random(1);
        using var batch = new RecordBatch(5);
        batch.AddRows(1, Rows);
        for (int i = 0; i < batch.Cells.Count; i++)
        {
            batch.Cells[i] = random.NextDouble();
        }

        Assert.InRange(BytesPerCellOfARoundTrip(batch), 8, 8.01);
    }

    private static double BytesPerCellOfARoundTrip(RecordBatch batch)
    {
        using var scratch = new Scratch();
        using var storage = new Spool(scratch["spool"]);
        var spool = new RowSpool(storage);
        using var tags = new PooledList<RowTag>();
        spool.Add(batch, new RowTag[Rows]);

        using RecordBatch read = spool.Read(spool.Entries[0], tags);

        Assert.Equal(Bits(batch), Bits(read));
        return (double)spool.Entries[0].Blocks[1..].Sum(block => block.Length) / batch.Cells.Count;
    }

    private static long[] Bits(RecordBatch batch) => Array.ConvertAll(batch.Cells.Span.ToArray(), BitConverter.DoubleToInt64Bits);
}
