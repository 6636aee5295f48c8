using System.Globalization;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Turns typed values into the cells that their spelling in a CSV file would have given.</summary>
internal sealed class TypedCells(RecordBatch batch, Slot[] slots, Notation[]? notations, MissingWords missing)
{
    private readonly Dictionary<string, double>?[] _known = new Dictionary<string, double>?[slots.Length];

    /// <summary>Whether <see cref="Of"/> can read the value.</summary>
    public static bool IsScalar(object? value) => value is null or IConvertible or IFormattable or ReadOnlyMemory<char>;

    /// <summary>A scalar as a CSV file would spell it.</summary>
    public static string Spell(object? value) => value switch
    {
        null or DBNull => "",
        bool truth => truth ? "true" : "false",
        double number => TextKey.Spell(number),
        DateTime or DateTimeOffset or DateOnly => DateText.Spell(Days(value)),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
    };

    public double Of(int slot, object? value) => value switch
    {
        string text => Text(slot, text),
        double number => Number(slot, number),
        _ when slots[slot].AsText => Text(slot, Spell(value)),
        float number => Number(slot, number),
        int number => Number(slot, number),
        long number => Number(slot, number),
        DateTime or DateTimeOffset or DateOnly => batch.Add(new Word(slot, CellKind.Date, Spell(value), Days(value))),

        // Rarer numbers go by way of their digits, which rounds a decimal as its text would be rounded.
        decimal or Half => Number(slot, NumberText.Plain(Spell(value)) ?? double.NaN),
        _ => Text(slot, Spell(value)),
    };

    public double Number(int slot, double value) =>
        double.IsNaN(value) || missing.Contains(value) ? batch.Number(slot, double.NaN)
        : slots[slot].AsText ? Text(slot, TextKey.Spell(value), Notation.Unknown)
        : batch.Number(slot, value);

    public double Text(int slot, string text) => Text(slot, text, notations?[slot] ?? Notation.Unknown);

    private static double Days(object value) => DateText.Days(value switch
    {
        DateTimeOffset time => time.UtcDateTime,
        DateOnly date => date.ToDateTime(TimeOnly.MinValue),
        _ => (DateTime)value,
    });

    private double Text(int slot, string text, Notation notation)
    {
        if (_known[slot]?.TryGetValue(text, out double known) == true)
        {
            return known;
        }

        double cell = batch.Add(CellText.Read(text, slot, slots[slot].AsText, notation, missing));

        // Predicting one row is not worth a dictionary.
        if (batch.Rows > 1)
        {
            (_known[slot] ??= [])[text] = cell;
        }

        return cell;
    }
}
