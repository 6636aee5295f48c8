using System.Globalization;

namespace DistOpt.Data.Readers.Values;

internal enum DecimalMark
{
    Unknown,
    Point,
    Comma,
}

/// <summary>
/// Parses numbers as people write them: 1.234,5 or $1,200 or (35) or 12 % or 1 000. NumberStyles takes group separators anywhere,
/// and a pattern that checked them first made reading such a cell four times as slow.
/// </summary>
internal static class NumberText
{
    private const int Longest = 400;

    /// <summary>A finite number in the invariant form, such as -1.5e3.</summary>
    public static double? Plain(ReadOnlySpan<char> text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value + 0.0
            : null;

    /// <summary>
    /// The value if <paramref name="mark"/> is the decimal mark, in which case the other can only group thousands.
    /// </summary>
    public static double? Parse(ReadOnlySpan<char> text, DecimalMark mark)
    {
        if (text.Length is 0 or > Longest)
        {
            return null;
        }

        text = Unwrap(text, out bool negative, out bool percent);
        if (text is "∞" || text.Equals("inf", StringComparison.OrdinalIgnoreCase)
            || text.Equals("infinity", StringComparison.OrdinalIgnoreCase))
        {
            return negative ? double.NegativeInfinity : double.PositiveInfinity;
        }

        char point = mark == DecimalMark.Comma ? ',' : '.';
        int end = text.IndexOfAny(point, 'e', 'E') is >= 0 and int found ? found : text.Length;
        Span<char> plain = stackalloc char[text.Length + 4];
        if (!TryUngroup(text[..end], plain, out int length))
        {
            return null;
        }

        text[end..].Replace(plain[length..], point, '.');
        if (mark == DecimalMark.Comma && text[end..].Contains('.'))
        {
            return null;
        }

        length += text.Length - end;
        if (percent)
        {
            "e-2".CopyTo(plain[length..]);
            length += 3;
        }

        const NumberStyles Unsigned = NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;
        return double.TryParse(plain[..length], Unsigned, CultureInfo.InvariantCulture, out double value) && !double.IsNaN(value)
            ? (negative ? -value : value) + 0.0
            : null;
    }

    // Takes off brackets, one sign, a currency symbol and a percent sign.
    private static ReadOnlySpan<char> Unwrap(ReadOnlySpan<char> text, out bool negative, out bool percent)
    {
        negative = text is ['(', .., ')'];
        text = WithoutCurrency(negative ? text[1..^1] : text);
        percent = text is [.., '%'];
        text = percent ? text[..^1].TrimEnd() : text;
        if (!negative && text is ['-' or '−' or '–' or '+', ..])
        {
            negative = text[0] != '+';
            return WithoutCurrency(text[1..]);
        }

        if (!negative && text is [.., >= '0' and <= '9', '-'])
        {
            negative = true;
            return text[..^1];
        }

        return text;
    }

    private static ReadOnlySpan<char> WithoutCurrency(ReadOnlySpan<char> text) => text switch
    {
        [char first, ..] when char.GetUnicodeCategory(first) == UnicodeCategory.CurrencySymbol => text[1..].TrimStart(),
        [.., char last] when char.GetUnicodeCategory(last) == UnicodeCategory.CurrencySymbol => text[..^1].TrimEnd(),
        _ => text,
    };

    // Digits alone, or groups of three after one kind of separator. In India all groups but the last have two.
    private static bool TryUngroup(ReadOnlySpan<char> whole, Span<char> digits, out int length)
    {
        length = 0;
        int first = whole.IndexOfAnyExceptInRange('0', '9');
        if (first < 0)
        {
            whole.CopyTo(digits);
            length = whole.Length;
            return true;
        }

        char separator = whole[first];
        if (first is 0 or > 3 || whole[0] == '0'
            || separator is not (',' or '.' or ' ' or '\'' or '’' or '\u00A0' or '\u202F' or '\u2009'))
        {
            return false;
        }

        foreach (Range range in whole.Split(separator))
        {
            ReadOnlySpan<char> group = whole[range];
            bool fits = length == 0 || group.Length == 3
                || (group.Length == 2 && separator == ',' && range.End.Value < whole.Length);
            if (!fits || group.ContainsAnyExceptInRange('0', '9'))
            {
                return false;
            }

            group.CopyTo(digits[length..]);
            length += group.Length;
        }

        return true;
    }
}
