using System.Numerics;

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

    // For a column with words of its own, those of the other columns.
    private readonly MissingWords? _general;

    private MissingWords(IReadOnlyList<string>? given, MissingWords? general = null)
    {
        _general = general;
        Given = given;
        Words = given is null
            ? ["NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NaT", "null", "\\N", "?"]
            : [.. given.Select(word => word.Trim())];
        _words = new HashSet<string>(Words, StringComparer.OrdinalIgnoreCase);
        Numbers = [.. Words.Select(word => NumberText.Plain(word)).OfType<double>()];
    }

    public static MissingWords None { get; } = new([]);

    /// <summary>The user's list, or null for the usual one.</summary>
    public IReadOnlyList<string>? Given { get; }

    public string[] Words { get; }

    /// <summary>The words that are numbers, such as -999, which are missing however they are spelt.</summary>
    public double[] Numbers { get; }

    public static MissingWords Of(IReadOnlyList<string>? given) => given is null ? Usual : new MissingWords(given);

    /// <summary>Whether the word means "no value" in a column of numbers or dates.</summary>
    public static bool StandsForNumber(string text) => Placeholders.Contains(text);

    /// <summary>The words of one column, if it has its own. Among numbers and dates, these words go on meaning "no value" too.</summary>
    public MissingWords ForColumn(IReadOnlyList<string>? own) => own is null ? this : new MissingWords(own, _general ?? this);

    /// <summary>Without the words that are known to be values.</summary>
    public MissingWords Except(IReadOnlyList<string>? values)
    {
        string[]? rest = values is null ? null : [.. Words.Except(values.Select(value => value.Trim()), StringComparer.OrdinalIgnoreCase)];
        return rest?.Length < Words.Length ? ForColumn(rest) : this;
    }

    /// <summary>As <see cref="StandsForNumber"/>, for this column.</summary>
    public bool IsPlaceholder(string text) => StandsForNumber(text) || _general?.Contains(text) == true;

    public bool Contains(string text) =>
        text.Length == 0 || _words.Contains(text)
            || (Numbers.Length > 0 && NumberText.Plain(text) is double number && Contains(number));

    /// <summary>For a float of fewer than 64 bits, which holds -999.9 only roughly.</summary>
    public bool ContainsRounded<T>(T number)
        where T : IBinaryFloatingPointIeee754<T>
    {
        foreach (double missing in Numbers)
        {
            if (T.CreateTruncating(missing) == number)
            {
                return true;
            }
        }

        return false;
    }

    public bool Contains(double number) => Numbers.Length > 0 && Numbers.AsSpan().Contains(number);
}
