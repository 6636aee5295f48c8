using System.Collections.Concurrent;
using System.Globalization;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>A one-hot column: a feature for each value that it lists, then one for all others, which are rare or unseen.</summary>
internal sealed record TextColumn
{
    private const int MaxRemembered = 4096;
    private const int MaxRememberedLength = 64;

    private readonly Dictionary<string, int> _bySpelling = [];
    private readonly Dictionary<string, int> _byKey = [];

    // For each number that some code spells, that code; of several, the one with the fewest zeros.
    private readonly Dictionary<double, int> _byNumber = [];
    private readonly bool _arePlainNumbers = true;

    // Other spellings that it has met. Rare values come again in every batch, and matching one tries it as a number and a date.
    private ConcurrentDictionary<string, (int Level, bool IsRespelt)>? _matched;
    private int _remembered;

    public TextColumn(string name, IReadOnlyList<string> levels, IReadOnlyList<string> aliases, Matching matching)
    {
        (Name, Levels, Aliases, Matching) = (name, levels, aliases, matching);
        for (int level = 0; level < levels.Count; level++)
        {
            string text = levels[level];
            _bySpelling[text] = level;
            _byKey[TextKey.Of(text, matching)] = level;
            _arePlainNumbers &= text == "" || TextKey.IsPlainNumber(text);
            if (TextKey.Value(text) is double number
                && (!_byNumber.TryGetValue(number, out int other) || text.Length < levels[other].Length))
            {
                _byNumber[number] = level;
            }
        }
    }

    public string Name { get; }

    /// <summary>Each value's commonest spelling, sorted. "" stands for missing cells, if the training rows had any.</summary>
    public IReadOnlyList<string> Levels { get; }

    /// <summary>The training rows' other spellings of those values.</summary>
    public IReadOnlyList<string> Aliases { get; }

    public Matching Matching { get; }

    /// <summary>Whether its values are true and false, which are then known in every spelling.</summary>
    public bool IsBoolean { get; init; }

    /// <summary>About what share of the training rows had a value that it does not list.</summary>
    public double PooledShare { get; init; }

    /// <summary>How many training rows have each level. A model does not store this.</summary>
    public IReadOnlyList<long>? LevelRows { get; init; }

    public int FirstFeature { get; init; }

    /// <summary>The feature of every value that it does not list. Unless some were pooled, its weight stays zero.</summary>
    public int UnseenFeature => FirstFeature + Levels.Count;

    /// <summary>The share of all rows that these levels leave over, to two digits.</summary>
    public static double ShareBeside(long[] levelRows, long allRows) => double.Parse(
        ((double)(allRows - levelRows.Sum()) / allRows).ToString("G2", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    /// <summary>The feature for a trimmed cell; "" is a missing one.</summary>
    public int FeatureOf(string text) => FeatureOf(text, out _);

    /// <param name="text">A trimmed cell.</param>
    /// <param name="isRespelt">Whether it was taken for a code that is the same number or date in other digits.</param>
    public int FeatureOf(string text, out bool isRespelt)
    {
        (int level, isRespelt) = _bySpelling.TryGetValue(text, out int listed) ? (listed, false) : Recall(text);
        return FirstFeature + level;
    }

    /// <summary>The same column with only these levels, and the others pooled.</summary>
    /// <param name="levels">Ascending places in <see cref="Levels"/>.</param>
    /// <param name="trainingRows">How many there are in all.</param>
    public TextColumn Keeping(int[] levels, long trainingRows)
    {
        long[] rows = Array.ConvertAll(levels, level => LevelRows![level]);
        string[] aliases = [.. Aliases.Where(alias => Array.BinarySearch(levels, FeatureOf(alias) - FirstFeature) >= 0)];
        return new TextColumn(Name, Array.ConvertAll(levels, level => Levels[level]), aliases, Matching)
        {
            IsBoolean = IsBoolean,
            LevelRows = rows,
            PooledShare = ShareBeside(rows, trainingRows),
        };
    }

    /// <summary>For runtimes that match text exactly: the usual ways to write each value, with the feature that each gets here.</summary>
    /// <param name="missing">The words that mean a missing cell.</param>
    public IEnumerable<(string Text, int Feature)> Spellings(MissingWords missing) =>
        Levels.Concat(Aliases).Concat(missing.Words).Concat(IsBoolean ? TextKey.TruthKeys : []).Append("").SelectMany(Variants).Distinct()
            .Select(text => (Text: text, Feature: FeatureOf(missing.Contains(text) && !_bySpelling.ContainsKey(text) ? "" : text)))
            .Where(spelling => spelling.Feature != UnseenFeature || spelling.Text == "");

    private static string[] Variants(string text) => TextKey.Value(text) is double number
        ? [text, TextKey.Spell(number), $"{TextKey.Spell(number)}.0", number.ToString("0.##############e+00", CultureInfo.InvariantCulture)]
        : [text, text.ToUpperInvariant(), text.ToLowerInvariant(), InTitleCase(text)];

    private static string InTitleCase(string text) => CultureInfo.InvariantCulture.TextInfo.ToTitleCase(text.ToLowerInvariant());

    private (int Level, bool IsRespelt) Recall(string text)
    {
        if (!LazyInitializer.EnsureInitialized(ref _matched, () => new()).TryGetValue(text, out (int, bool) match))
        {
            match = Match(text);
            if (_remembered < MaxRemembered && text.Length <= MaxRememberedLength && _matched.TryAdd(text, match))
            {
                Interlocked.Increment(ref _remembered);
            }
        }

        return match;
    }

    // The level after the last stands for all unlisted values.
    private (int Level, bool IsRespelt) Match(string text) =>
        _byKey.TryGetValue(TextKey.Of(text, Matching), out int level) ? (level, false)
        : IsBoolean && TextKey.Truth(text) is bool truth ? (Levels.TakeWhile(other => TextKey.Truth(other) != truth).Count(), false)
        : Matching == Matching.Codes && TryRespell(text, out level) ? (level, true)
        : (Levels.Count, false);

    // A tool that takes codes for numbers writes 00501 as 501 or 501.0. One that pads a number has kept some other code's spelling,
    // unless the training rows show that spelling means nothing here.
    private bool TryRespell(string text, out int level)
    {
        level = 0;
        CellKind kind = CellText.Read(text, Notation.Unknown, out double value);
        if (kind == CellKind.Date)
        {
            return _bySpelling.TryGetValue(DateText.Spell(value), out level);
        }

        string pointed = text.Replace(',', '.');
        bool mayBeMeant = TextKey.Value(pointed) == value
            && (_arePlainNumbers || TextKey.IsPlainNumber(pointed.EndsWith(".0", StringComparison.Ordinal) ? pointed[..^2] : pointed));
        return kind == CellKind.Number && mayBeMeant && _byNumber.TryGetValue(value, out level);
    }
}
