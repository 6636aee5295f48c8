using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace DistOpt.Data.Readers.Values;

/// <summary>Which spellings are one value.</summary>
internal enum Matching
{
    /// <summary>
    /// Those that differ in letter case, a closing full stop or the form of a number. For labels, and in the first model format.
    /// </summary>
    Numbers,

    /// <summary>Likewise, but of numbers only 1, +1 and 1.0: 01 and 1.10 keep their zeros.</summary>
    WholeNumbers,

    /// <summary>Only those that differ in letter case, a closing full stop or a plus sign. Every zero counts.</summary>
    Codes,

    /// <summary>None.</summary>
    Exact,
}

/// <summary>When two spellings are the same label, group or category, and how such values are ordered.</summary>
internal static partial class TextKey
{
    // Longer runs of digits are codes, which a double could not tell apart.
    private const int ExactDigits = 15;

    // Each accent, the capitals that it goes on, and what they become. string.Normalize would depend on the process: it does
    // nothing where globalization is invariant.
    private static readonly Dictionary<char, (string Bare, string Accented)> Accents = new()
    {
        ['\u0300'] = ("AEIOU", "ÀÈÌÒÙ"),
        ['\u0301'] = ("AEIOUYCLNRSZ", "ÁÉÍÓÚÝĆĹŃŔŚŹ"),
        ['\u0302'] = ("AEIOUCGHJSWY", "ÂÊÎÔÛĈĜĤĴŜŴŶ"),
        ['\u0303'] = ("ANOIU", "ÃÑÕĨŨ"),
        ['\u0304'] = ("AEIOU", "ĀĒĪŌŪ"),
        ['\u0306'] = ("AEGIOUИУ", "ĂĔĞĬŎŬЙЎ"),
        ['\u0307'] = ("CEGIZ", "ĊĖĠİŻ"),
        ['\u0308'] = ("AEIOUYЕІ", "ÄËÏÖÜŸЁЇ"),
        ['\u030A'] = ("AU", "ÅŮ"),
        ['\u030B'] = ("OU", "ŐŰ"),
        ['\u030C'] = ("CDELNRSTZ", "ČĎĚĽŇŘŠŤŽ"),
        ['\u0326'] = ("ST", "ȘȚ"),
        ['\u0327'] = ("CGKLNRST", "ÇĢĶĻŅŖŞŢ"),
        ['\u0328'] = ("AEIU", "ĄĘĮŲ"),
    };

    // The keys of false and true, as databases, spreadsheets and languages write them.
    private static readonly string[][] TruthPairs = [["FALSE", "TRUE"], ["NO", "YES"], ["0", "1"], ["F", "T"], ["N", "Y"]];

    /// <summary>The keys for which <see cref="Truth"/> is not null, the plainest first.</summary>
    public static IEnumerable<string> TruthKeys => TruthPairs.SelectMany(pair => pair);

    // As R and C write a round number: 1e+05. The signed exponent of two digits tells it from a code such as 1E5.
    [GeneratedRegex(@"^[+-]?[0-9](\.[0-9]+)?E[+-][0-9]{2}\z")]
    private static partial Regex Scientific { get; }

    /// <summary>What the text means in a column of booleans; null if it is no spelling of one.</summary>
    public static bool? Truth(string text)
    {
        string key = Of(text, Matching.WholeNumbers);
        return PairOf(key) is { } pair ? pair[1] == key : null;
    }

    /// <summary>Whether these are the values of a column of booleans. A letter counts only beside its opposite: F may be a grade.</summary>
    public static bool AreTruths(IEnumerable<string> texts)
    {
        string[] keys = [.. texts.Select(text => Of(text, Matching.WholeNumbers)).Distinct().Take(TruthKeys.Count() + 1)];
        return keys is not [] && keys.All(key => PairOf(key) is { } pair && (key is not [>= 'A'] || pair.All(keys.Contains)));
    }

    /// <summary>
    /// The same for "Male", "MALE" and "Male.", as some published files close each row; and for "1", "+1" and "1.0".
    /// </summary>
    public static string Of(string text) => Of(text, Matching.Numbers);

    /// <summary>What the spellings of one value share.</summary>
    public static string Of(string text, Matching matching)
    {
        if (matching == Matching.Exact)
        {
            return text;
        }

        string folded = Fold(text is [_, .., '.'] ? text[..^1] : text);
        if (folded is [.., 'E', '+' or '-', _, _] && Scientific.IsMatch(folded) && NumberText.Plain(folded) is double written)
        {
            return Spell(written);
        }

        if (Value(folded) is not double number)
        {
            return folded;
        }

        bool isWhole = double.IsInteger(number) && !HasLeadingZero(folded);
        return matching == Matching.Numbers || (matching == Matching.WholeNumbers && isWhole) ? Spell(number) : folded.TrimStart('+');
    }

    public static Func<string, string> For(Matching matching) => text => Of(text, matching);

    public static bool HasLeadingZero(string number) => number.AsSpan().TrimStart("+-") is ['0', >= '0' and <= '9', ..];

    /// <summary>Whether the text is a number with no digit to spare.</summary>
    public static bool IsPlainNumber(string text) => Value(text) is double number && Spell(number) == text;

    /// <summary>In capitals, with one form for accents, wide letters, spaces and line ends.</summary>
    public static string Fold(string text)
    {
        text = text.Contains('\r') ? text.ReplaceLineEndings("\n") : text;
        if (Ascii.IsValid(text))
        {
            return text.ToUpperInvariant();
        }

        var folded = new StringBuilder(text.Length);
        foreach (char letter in Narrow(text).ToUpperInvariant())
        {
            if (folded.Length > 0 && Accents.TryGetValue(letter, out (string Bare, string Accented) accent)
                && accent.Bare.IndexOf(folded[^1]) is >= 0 and int known)
            {
                folded[^1] = accent.Accented[known];
            }
            else
            {
                folded.Append(letter == '\u00A0' ? ' ' : letter);
            }
        }

        return folded.ToString();
    }

    /// <summary>With ASCII in place of the full-width letters and digits that East Asian keyboards type.</summary>
    public static string Narrow(string text) => text.AsSpan().ContainsAnyInRange('！', '～')
        ? string.Concat(text.Select(letter => letter is >= '！' and <= '～' ? (char)(letter - '！' + '!') : letter))
        : text;

    /// <summary>Without the spaces, padding NULs and invisible marks around it.</summary>
    public static string Trim(string text) => text.Trim().Trim('\0', '\uFEFF', '\u200B').Trim();

    public static string Spell(double number) => (number + 0.0).ToString(CultureInfo.InvariantCulture);

    /// <summary>Sorts by key: numbers by value and first, then text by code point.</summary>
    public static List<T> Sort<T>(IEnumerable<T> items, Func<T, string> key)
        where T : class =>
        [.. items.OrderBy(item => Value(key(item)) ?? double.PositiveInfinity).ThenBy(key, StringComparer.Ordinal)];

    public static double? Value(string text)
    {
        // A code such as 1E5 is not the category 100000.
        bool plain = text is [(>= '0' and <= '9') or '-' or '+' or '.', ..] && !text.AsSpan().ContainsAny('e', 'E');
        return plain && NumberText.Plain(text) is double number && Math.Abs(number) < Math.Pow(10, ExactDigits) ? number : null;
    }

    private static string[]? PairOf(string key) => Array.Find(TruthPairs, pair => pair.Contains(key));
}
