using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>A one-hot column: a feature for each value of the training rows, then one for all values that they lack.</summary>
internal sealed record TextColumn
{
    private readonly Dictionary<string, int> _bySpelling = [];
    private readonly Dictionary<string, int> _byKey = [];

    // For each number that some code spells, that code; of several, the one with the fewest zeros.
    private readonly Dictionary<double, int> _byNumber = [];
    private readonly bool _arePlainNumbers = true;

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

    public int FirstFeature { get; init; }

    /// <summary>No training row has this feature, so its weight stays zero.</summary>
    public int UnseenFeature => FirstFeature + Levels.Count;

    /// <summary>The feature for a trimmed cell; "" is a missing one.</summary>
    public int FeatureOf(string text) => FeatureOf(text, out _);

    /// <param name="text">A trimmed cell.</param>
    /// <param name="isRespelt">Whether it was taken for a code that is the same number or date in other digits.</param>
    public int FeatureOf(string text, out bool isRespelt)
    {
        isRespelt = false;
        if (_bySpelling.TryGetValue(text, out int level) || _byKey.TryGetValue(TextKey.Of(text, Matching), out level))
        {
            return FirstFeature + level;
        }

        isRespelt = Matching == Matching.Codes && TryRespell(text, out level);
        return isRespelt ? FirstFeature + level : UnseenFeature;
    }

    /// <summary>For runtimes that match text exactly.</summary>
    /// <param name="missing">The words that mean a missing cell.</param>
    public IEnumerable<(string Text, int Feature)> Spellings(MissingWords? missing = null)
    {
        string[] blanks = FeatureOf("") == UnseenFeature ? [] : (missing ?? MissingWords.Of(null)).Words;
        return Levels.Concat(Aliases).Select(text => (text, FeatureOf(text)))
            .Concat(blanks.Select(text => (text, FeatureOf(""))))
            .DistinctBy(pair => pair.text);
    }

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
