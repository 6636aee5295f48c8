namespace DistOpt.Data.Readers.Values;

internal enum CellKind : byte
{
    Missing,
    Number,
    Date,
    Text,

    /// <summary>Such as "-" or "None": missing among numbers, but a value like any other among text.</summary>
    Placeholder,

    /// <summary>Such as 1,234 where nothing shows which mark is the decimal one.</summary>
    UnclearNumber,

    /// <summary>Such as 01/02/2024 where nothing shows whether the day comes first.</summary>
    UnclearDate,
}

/// <summary>What a cell's text turned out to be.</summary>
/// <param name="Slot">Which of a batch's columns it stands in.</param>
/// <param name="Kind">What it is.</param>
/// <param name="Text">Its spelling, trimmed.</param>
/// <param name="Value">A number's value, a date's days since 1970, and otherwise NaN.</param>
internal sealed record Word(int Slot, CellKind Kind, string Text, double Value = double.NaN)
{
    /// <summary>Why it cannot stand where a number or a date must, and the mend.</summary>
    public string Objection(string wanted) => Core.MessageText.Quote(Text) + Kind switch
    {
        CellKind.UnclearNumber => " has either a decimal mark or a thousands separator. Set data.decimal to point or comma.",
        CellKind.UnclearDate =>
            " could have the day or the month first. Set data.dates to dmy or mdy, or write dates as 2024-01-31.",
        CellKind.Number when DateText.MayBeSerial(Value) => $" is not {wanted}.{DateText.AdviseOnSerial(Value)}",
        _ => $" is not {wanted}. Mend the cell, or list the word in data.missing if it means that there is no value.",
    };
}
