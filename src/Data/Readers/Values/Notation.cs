namespace DistOpt.Data.Readers.Values;

/// <summary>How one column of one file writes its numbers and dates.</summary>
/// <param name="Mark">The decimal mark, if known.</param>
/// <param name="Order">The order in dates, if known.</param>
/// <param name="DoubtsPoint">Whether 1.234 may be a thousand and more, as in files with semicolons.</param>
internal sealed record Notation(DecimalMark Mark, DateOrder Order, bool DoubtsPoint = false)
{
    public static Notation Unknown { get; } = new(DecimalMark.Unknown, DateOrder.Unknown);

    /// <summary>The first of the hundred years that a two-digit year can mean.</summary>
    public int EarliestYear { get; init; } = DateText.UsualEarliestYear;

    /// <summary>
    /// Whether neither a setting nor a cell of this column showed the notation, so that a later cell may still show another.
    /// </summary>
    public bool IsPresumed { get; init; }

    /// <summary>The mark that needs no second thought; where there is none, a byte that no text holds.</summary>
    public byte PlainMark =>
        Mark == DecimalMark.Comma ? (byte)',' : Mark == DecimalMark.Point || !DoubtsPoint ? (byte)'.' : (byte)0xFF;

    public static string Describe(DecimalMark mark) => mark == DecimalMark.Comma ? "decimal commas" : "decimal points";

    public static string Describe(DateOrder order) =>
        $"dates with the {order switch { DateOrder.DayFirst => "day", DateOrder.MonthFirst => "month", _ => "year" }} first";
}

/// <summary>How training read a column. A model keeps this, so that later files are read in the same way.</summary>
/// <param name="Notation">The notation of its numbers and dates.</param>
/// <param name="Missing">Its own words for a missing value; null if it has those of the whole table.</param>
internal sealed record ColumnReading(Notation Notation, IReadOnlyList<string>? Missing = null);
