namespace DistOpt.Data.Readers.Values;

/// <summary>How one column of one file writes its numbers and dates.</summary>
/// <param name="Mark">The decimal mark, if known.</param>
/// <param name="Order">The order in dates, if known.</param>
/// <param name="DoubtsPoint">Whether 1.234 may be a thousand and more, as in files with semicolons.</param>
internal sealed record Notation(DecimalMark Mark, DateOrder Order, bool DoubtsPoint = false)
{
    public static Notation Unknown { get; } = new(DecimalMark.Unknown, DateOrder.Unknown);

    /// <summary>The mark that needs no second thought; where there is none, a byte that no text holds.</summary>
    public byte PlainMark =>
        Mark == DecimalMark.Comma ? (byte)',' : Mark == DecimalMark.Point || !DoubtsPoint ? (byte)'.' : (byte)0xFF;
}

/// <summary>Decides what a cell's text is. Every format's text goes through here, so all read it alike.</summary>
internal static class CellText
{
    public static Word Read(string text, int slot, bool asText, Notation notation, MissingWords missing)
    {
        text = TextKey.Trim(text);
        if (missing.Contains(text))
        {
            return new Word(slot, CellKind.Missing, "");
        }

        if (asText)
        {
            return new Word(slot, CellKind.Text, Respell(text, notation));
        }

        string narrow = TextKey.Narrow(text);
        CellKind kind = ReadNumber(narrow, notation, out double value);
        kind = kind == CellKind.Text ? ReadDate(narrow, notation.Order, out value) : kind;
        return kind switch
        {
            CellKind.Number when missing.Contains(value) => new Word(slot, CellKind.Missing, ""),
            CellKind.Text when MissingWords.StandsForNumber(text) => new Word(slot, CellKind.Placeholder, text),
            _ => new Word(slot, kind, text, value),
        };
    }

    /// <summary>Whether the text is a number or a date in some notation.</summary>
    public static bool LooksLikeValue(string text) =>
        text.AsSpan().ContainsAnyInRange('0', '9')
        && (ReadNumber(text, Notation.Unknown, out _) != CellKind.Text
            || ReadDate(text, DateOrder.Unknown, out _) != CellKind.Text);

    private static CellKind ReadNumber(string text, Notation notation, out double value)
    {
        double? point = notation.Mark == DecimalMark.Comma ? null : NumberText.Parse(text, DecimalMark.Point);
        bool settled = notation.Mark == DecimalMark.Point || (point is not null && !notation.DoubtsPoint && !text.Contains(','));
        double? comma = settled ? null : NumberText.Parse(text, DecimalMark.Comma);
        return Choose(point, comma, CellKind.Number, CellKind.UnclearNumber, out value);
    }

    private static CellKind ReadDate(string text, DateOrder order, out double value)
    {
        double? first = DateText.Parse(text, order == DateOrder.Unknown ? DateOrder.DayFirst : order);
        double? second = order == DateOrder.Unknown ? DateText.Parse(text, DateOrder.MonthFirst) : null;
        return Choose(first, second, CellKind.Date, CellKind.UnclearDate, out value);
    }

    private static CellKind Choose(double? one, double? other, CellKind clear, CellKind unclear, out double value)
    {
        bool differ = one is not null && other is not null && one != other;
        value = differ ? double.NaN : one ?? other ?? double.NaN;
        return differ ? unclear : double.IsNaN(value) ? CellKind.Text : clear;
    }

    // A category must not depend on its file's notation, so 1,5 is spelt 1.5 and 31/01/2024 is spelt 2024-01-31.
    private static string Respell(string text, Notation notation)
    {
        if (notation.Mark == DecimalMark.Comma && text.AsSpan().ContainsAny(',', '.')
            && NumberText.Parse(text, DecimalMark.Comma) is double number)
        {
            return TextKey.Spell(number);
        }

        return notation.Order != DateOrder.Unknown && DateText.Parse(text, notation.Order) is double days
            ? DateText.Spell(days)
            : text;
    }
}
