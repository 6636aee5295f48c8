using System.Globalization;
using System.Text.RegularExpressions;

namespace DistOpt.Data.Readers.Values;

internal enum DecimalMark
{
    Unknown,
    Point,
    Comma,
}

/// <summary>Parses numbers as people write them: 1.234,5 or $1,200 or (35) or 12 % or 1 000.</summary>
internal static partial class NumberText
{
    private const int Longest = 400;

    // The whole part is digits alone, or groups of three after one kind of separator. In India all groups but the last have two.
    private const string Before = @"^\(?(\p{Sc}\s*)?[-−–+]?(\p{Sc}\s*)?([0-9]*|[1-9][0-9]{0,2}";
    private const string Gaps = @" '’\u00A0\u202F\u2009";
    private const string After = @"([eE][-+]?[0-9]+)?-?(\s*%)?(\s*\p{Sc})?\)?\z";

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
        if (!text.ContainsAnyInRange('0', '9'))
        {
            return Infinity(text);
        }

        // NumberStyles takes group separators anywhere and knows one currency at a time, so a pattern checks those, and they are dropped.
        (char point, Regex shape) = mark == DecimalMark.Comma ? (',', WithComma()) : ('.', WithPoint());
        if (text.Length > Longest || !shape.IsMatch(text))
        {
            return null;
        }

        Span<char> plain = stackalloc char[text.Length + 2];
        int length = 0;
        foreach (char letter in text)
        {
            // Moving the exponent makes 0.7% the same double as 0.007, which dividing by 100 does not.
            ReadOnlySpan<char> kept = letter switch
            {
                (>= '0' and <= '9') or 'e' or 'E' or '+' or '-' or '(' or ')' => new ReadOnlySpan<char>(in letter),
                '−' or '–' => "-",
                '%' => "e-2",
                _ => letter == point ? "." : "",
            };
            kept.CopyTo(plain[length..]);
            length += kept.Length;
        }

        const NumberStyles Signed = NumberStyles.Float | NumberStyles.AllowParentheses | NumberStyles.AllowTrailingSign;
        return double.TryParse(plain[..length], Signed, CultureInfo.InvariantCulture, out double value) ? value + 0.0 : null;
    }

    private static double? Infinity(ReadOnlySpan<char> text)
    {
        ReadOnlySpan<char> word = text is ['-' or '−' or '–' or '+', ..] ? text[1..] : text;
        bool isInfinite = word is "∞" || word.Equals("inf", StringComparison.OrdinalIgnoreCase)
            || word.Equals("infinity", StringComparison.OrdinalIgnoreCase);
        return !isInfinite ? null : text[0] is '-' or '−' or '–' ? double.NegativeInfinity : double.PositiveInfinity;
    }

    [GeneratedRegex(Before + "(?<gap>[," + Gaps + @"])([0-9]{3}\k<gap>|(?<=,)[0-9]{2},)*[0-9]{3})(\.[0-9]*)?" + After)]
    private static partial Regex WithPoint();

    [GeneratedRegex(Before + "(?<gap>[." + Gaps + @"])([0-9]{3}\k<gap>)*[0-9]{3})(,[0-9]*)?" + After)]
    private static partial Regex WithComma();
}
