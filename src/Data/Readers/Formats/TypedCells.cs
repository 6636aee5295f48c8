using System.Globalization;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Turns typed values into the cells that their spelling in a CSV file would have given.</summary>
internal sealed class TypedCells(RecordBatch batch, CellReader[] readers)
{
    private readonly Dictionary<string, double>?[] _known = new Dictionary<string, double>?[readers.Length];

    /// <summary>Whether <see cref="Of"/> can read the value.</summary>
    public static bool IsScalar(object? value) => value is null or IConvertible or IFormattable or ReadOnlyMemory<char> or SpeltNumber;

    /// <summary>A scalar as a CSV file would spell it.</summary>
    public static string Spell(object? value) => value switch
    {
        null or DBNull => "",
        bool truth => truth ? "true" : "false",
        double number => TextKey.Spell(number),
        SpeltNumber number => number.Text,
        DateTime or DateOnly => DateText.Spell(Days(value)),
        DateTimeOffset time => DateText.Spell(Days(value), time.Offset),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
    };

    public double Of(int slot, object? value) => value switch
    {
        string text => Text(slot, text),
        double number => Number(slot, number),
        SpeltNumber number when readers[slot].Slot.IsVerbatim || (readers[slot].Slot.AsText && number.IsLongCode) =>
            Spelt(slot, number.Text),
        SpeltNumber number => Number(slot, number.Value),
        float number when readers[slot].Missing.ContainsRounded(number) => batch.Number(slot, double.NaN),
        _ when readers[slot].Slot.AsText => Spelt(slot, Spell(value)),
        float number => Number(slot, number),
        int number => Number(slot, number),
        long number => Number(slot, number),
        TimeSpan duration => Number(slot, DurationText.Seconds(duration.Ticks)),
        TimeOnly time => Number(slot, DurationText.Seconds(time.Ticks)),
        DateTime or DateTimeOffset or DateOnly => batch.Add(new Word(slot, CellKind.Date, Spell(value), Days(value))),

        // Rarer numbers go by way of their digits, which rounds a decimal as its text would be rounded.
        decimal or Half => Number(slot, NumberText.Plain(Spell(value)) ?? double.NaN),
        _ => Text(slot, Spell(value)),
    };

    public double Number(int slot, double value) =>
        double.IsNaN(value) || readers[slot].Missing.Contains(value) ? batch.Number(slot, double.NaN)
        : readers[slot].Slot.AsText ? Spelt(slot, TextKey.Spell(value))
        : batch.Number(slot, value);

    /// <summary>The cell for text that the file holds.</summary>
    public double Text(int slot, string text)
    {
        batch.Padded[slot] += CellText.IsPadded(text) ? 1 : 0;
        return _known[slot]?.TryGetValue(text, out double known) == true ? known : Keep(slot, text, readers[slot].Read(text));
    }

    private static double Days(object value) => DateText.Days(value switch
    {
        DateTimeOffset time => time.UtcDateTime,
        DateOnly date => date.ToDateTime(TimeOnly.MinValue),
        _ => (DateTime)value,
    });

    // The cell for a typed value that is wanted as text. It is in no file's notation, so 1.234 stays as it is.
    private double Spelt(int slot, string text)
    {
        if (readers[slot].Notation.Mark == DecimalMark.Comma && !readers[slot].Missing.Contains(text))
        {
            return batch.Add(new Word(slot, CellKind.Text, text));
        }

        return Text(slot, text);
    }

    private double Keep(int slot, string text, Word word)
    {
        double cell = batch.Add(word);

        // Predicting one row is not worth a dictionary.
        if (batch.Rows > 1)
        {
            (_known[slot] ??= [])[text] = cell;
        }

        return cell;
    }
}

/// <summary>A number of a typed text format, with the digits that the file has for it.</summary>
internal sealed record SpeltNumber(double Value, string Text)
{
    /// <summary>Whether it is a whole number with more digits than a double can tell apart.</summary>
    public bool IsLongCode => Text.Length > 15 && !Text.AsSpan().ContainsAny(".eE");
}
