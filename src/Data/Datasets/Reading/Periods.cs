using DistOpt.Core.Rows;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>The time column cut into <see cref="ShardRows.Slices"/> consecutive periods with about equal numbers of rows.</summary>
/// <param name="Starts">The <see cref="TimeHistogram.KeyOf"/> at which each period but the first starts.</param>
internal sealed record Periods(long[] Starts)
{
    /// <summary>A cell's number, or its date as days since 1970; not finite if it is neither.</summary>
    public static double TimeOf(RecordBatch batch, double cell) => batch.WordAt(cell) is { Kind: CellKind.Date } date ? date.Value : cell;

    /// <summary>Why a cell is no time.</summary>
    public static string Objection(RecordBatch batch, double cell, string setting) => batch.WordAt(cell) switch
    {
        { Kind: CellKind.UnclearDate or CellKind.UnclearNumber } word => word.Objection(""),
        Word word => $"the time {Core.MessageText.Quote(word.Text)} is neither a date nor a number. Mend the cell, or remove the row.",
        _ => $"the time is missing. {setting} needs a date or a number in every row: fill it in, or remove the row.",
    };

    public byte Of(double time)
    {
        (long key, byte period) = (TimeHistogram.KeyOf(time), 0);
        while (period < Starts.Length && Starts[period] <= key)
        {
            period++;
        }

        return period;
    }
}

/// <summary>
/// Counts times exactly while they are few, and otherwise by their leading bits. The result does not depend on the order of the rows.
/// </summary>
internal sealed class TimeHistogram
{
    private const int MaxBins = 1 << 13;

    public bool HasDates { get; set; }

    public bool HasNumbers { get; set; }

    /// <summary>Whether some number cannot be a spreadsheet's date.</summary>
    public bool HasOtherNumbers { get; set; }

    public int DroppedBits { get; set; }

    public Dictionary<long, long> Rows { get; set; } = [];

    /// <summary>A whole number that sorts as the time does.</summary>
    public static long KeyOf(double time) => BitConverter.DoubleToInt64Bits(time) is long bits && bits < 0 ? long.MinValue - bits : bits;

    public void Add(long key, long rows = 1)
    {
        Rows[key >> DroppedBits] = Rows.GetValueOrDefault(key >> DroppedBits) + rows;
        while (Rows.Count > MaxBins)
        {
            DropBits(1);
        }
    }

    public void Add(TimeHistogram other)
    {
        HasDates |= other.HasDates;
        HasNumbers |= other.HasNumbers;
        HasOtherNumbers |= other.HasOtherNumbers;
        if (other.DroppedBits > DroppedBits)
        {
            DropBits(other.DroppedBits - DroppedBits);
        }

        foreach ((long bin, long rows) in other.Rows)
        {
            Add(bin << other.DroppedBits, rows);
        }
    }

    /// <summary>
    /// Equal times stay together. Each goes by the share of the other rows that come before it, so the earliest is in the first period
    /// and the latest in the last. There must be two distinct times.
    /// </summary>
    public Periods Cut()
    {
        (List<long> starts, long before, long total) = ([], 0, Rows.Values.Sum());
        foreach ((long bin, long rows) in Rows.OrderBy(bin => bin.Key))
        {
            int period = (int)Math.Min(ShardRows.Slices * before / (total - rows), ShardRows.Slices - 1);
            starts.AddRange(Enumerable.Repeat(bin << DroppedBits, period - starts.Count));
            before += rows;
        }

        return new Periods([.. starts]);
    }

    /// <summary>The least value that this share of the rows do not exceed, to its leading bits.</summary>
    public double Quantile(double share)
    {
        double left = share * Rows.Values.Sum();
        long key = Rows.OrderBy(bin => bin.Key).First(bin => (left -= bin.Value) <= 0).Key << DroppedBits;
        return BitConverter.Int64BitsToDouble(key < 0 ? long.MinValue - key : key);
    }

    private void DropBits(int more)
    {
        Rows = Rows.AggregateBy(bin => bin.Key >> more, 0L, (rows, bin) => rows + bin.Value).ToDictionary();
        DroppedBits += more;
    }
}
