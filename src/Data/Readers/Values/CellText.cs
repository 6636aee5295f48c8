using System.Runtime.CompilerServices;

namespace DistOpt.Data.Readers.Values;

/// <summary>Decides whether text is a number or a date. Every format's text goes through here, so all read it alike.</summary>
internal static class CellText
{
    /// <summary>What the text is in this notation, and the value of a number or a date.</summary>
    public static CellKind Read(string text, Notation notation, out double value)
    {
        CellKind kind = ReadNumber(text, notation, out value);
        if (kind != CellKind.Text || !text.AsSpan().ContainsAnyInRange('0', '9'))
        {
            return kind;
        }

        kind = ReadDate(text, notation, out value);
        return kind == CellKind.Text ? Choose(DurationText.Parse(text), null, CellKind.Number, CellKind.Number, out value) : kind;
    }

    /// <summary>Whether the text is a number or a date in some notation.</summary>
    public static bool LooksLikeValue(string text) =>
        text.AsSpan().ContainsAnyInRange('0', '9') && Read(text, Notation.Unknown, out _) != CellKind.Text;

    /// <summary>Whether the text is a whole number such as 00501, whose leading zero suggests a code.</summary>
    public static bool IsPadded(ReadOnlySpan<char> text) => text is ['0', _, _, ..] && !text.ContainsAnyExceptInRange('0', '9');

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsPadded(ReadOnlySpan<byte> text) =>
        text is [(byte)'0', _, _, ..] && !text.ContainsAnyExceptInRange((byte)'0', (byte)'9');

    /// <summary>A category must not depend on its file's notation, so 1,50 is spelt 1.50 and 31/01/2024 is spelt 2024-01-31.</summary>
    public static string Respell(string text, Notation notation)
    {
        if (notation.Mark == DecimalMark.Comma && text.AsSpan().ContainsAny(',', '.')
            && NumberText.Parse(text, DecimalMark.Comma) is double number)
        {
            string pointed = text.Replace(',', '.');
            return TextKey.Value(pointed) == number ? pointed : TextKey.Spell(number);
        }

        return notation.Order != DateOrder.Unknown && DateText.ParseDay(text, notation.Order) is double days
            ? DateText.Spell(days, DateText.OffsetOf(text))
            : text;
    }

    private static CellKind ReadNumber(string text, Notation notation, out double value)
    {
        double? point = notation.Mark == DecimalMark.Comma ? null : NumberText.Parse(text, DecimalMark.Point);
        bool settled = notation.Mark == DecimalMark.Point || (point is not null && !notation.DoubtsPoint && !text.Contains(','));
        double? comma = settled ? null : NumberText.Parse(text, DecimalMark.Comma);
        return Choose(point, comma, CellKind.Number, CellKind.UnclearNumber, out value);
    }

    private static CellKind ReadDate(string text, Notation notation, out double value)
    {
        bool isKnown = notation.Order != DateOrder.Unknown;
        bool startsWithYear = text is [_, _, >= '0' and <= '9', _, '-', ..] && char.IsAsciiDigit(text[1]);
        double? first = DateText.Parse(text, isKnown ? notation.Order : DateOrder.DayFirst, notation.EarliestYear);
        double? second = isKnown || startsWithYear ? null : DateText.Parse(text, DateOrder.MonthFirst, notation.EarliestYear);
        return Choose(first, second, CellKind.Date, CellKind.UnclearDate, out value);
    }

    private static CellKind Choose(double? one, double? other, CellKind clear, CellKind unclear, out double value)
    {
        bool differ = one is not null && other is not null && one != other;
        value = differ ? double.NaN : one ?? other ?? double.NaN;
        return differ ? unclear : double.IsNaN(value) ? CellKind.Text : clear;
    }
}
