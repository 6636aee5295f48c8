namespace DistOpt.Data.Readers.Values;

/// <summary>The spellings of "no value", in any letter case. A blank cell is always one.</summary>
internal sealed class MissingWords
{
    private static readonly MissingWords Usual = new(null);

    private static readonly HashSet<string> Placeholders = new(StringComparer.OrdinalIgnoreCase)
    {
        "-", "--", "---", "–", "—", ".", "..", "none", "nil", "missing", "unknown", "undefined", "n.a.", "n.a", "(blank)", "(null)",
        "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!",
    };

    private readonly HashSet<string> _words;

    private MissingWords(IReadOnlyList<string>? given)
    {
        Given = given;
        Words = given is null
            ? ["NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NaT", "null", "\\N", "?"]
            : [.. given.Select(word => word.Trim())];
        _words = new HashSet<string>(Words, StringComparer.OrdinalIgnoreCase);
        Numbers = [.. Words.Select(word => NumberText.Plain(word)).OfType<double>()];
    }

    /// <summary>The user's list, or null for the usual one.</summary>
    public IReadOnlyList<string>? Given { get; }

    public string[] Words { get; }

    /// <summary>The words that are numbers, such as -999, which are missing however they are spelt.</summary>
    public double[] Numbers { get; }

    public static MissingWords Of(IReadOnlyList<string>? given) => given is null ? Usual : new MissingWords(given);

    /// <summary>Whether the word means "no value" in a column of numbers or dates.</summary>
    public static bool StandsForNumber(string text) => Placeholders.Contains(text);

    public bool Contains(string text) =>
        text.Length == 0 || _words.Contains(text)
            || (Numbers.Length > 0 && NumberText.Plain(text) is double number && Contains(number));

    public bool Contains(double number) => Numbers.Length > 0 && Numbers.AsSpan().Contains(number);
}
