using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>A one-hot column: a feature for each value of the training rows, then one for all values that they lack.</summary>
internal sealed record TextColumn
{
    private readonly Dictionary<string, int> _bySpelling = [];
    private readonly Dictionary<string, int> _byKey = [];

    public TextColumn(string name, IReadOnlyList<string> levels, IReadOnlyList<string> aliases)
    {
        (Name, Levels, Aliases) = (name, levels, aliases);
        for (int level = 0; level < levels.Count; level++)
        {
            _bySpelling[levels[level]] = level;
            _byKey[TextKey.Of(levels[level])] = level;
        }
    }

    public string Name { get; }

    /// <summary>Each value's commonest spelling, sorted. "" stands for missing cells, if the training rows had any.</summary>
    public IReadOnlyList<string> Levels { get; }

    /// <summary>The training rows' other spellings of those values.</summary>
    public IReadOnlyList<string> Aliases { get; }

    public int FirstFeature { get; init; }

    /// <summary>No training row has this feature, so its weight stays zero.</summary>
    public int UnseenFeature => FirstFeature + Levels.Count;

    /// <summary>The feature for a trimmed cell; "" is a missing one.</summary>
    public int FeatureOf(string text) =>
        _bySpelling.TryGetValue(text, out int level) || _byKey.TryGetValue(TextKey.Of(text), out level)
            ? FirstFeature + level
            : UnseenFeature;

    /// <summary>For runtimes that match text exactly.</summary>
    /// <param name="missing">The words that mean a missing cell.</param>
    public IEnumerable<(string Text, int Feature)> Spellings(MissingWords? missing = null)
    {
        string[] blanks = FeatureOf("") == UnseenFeature ? [] : (missing ?? MissingWords.Of(null)).Words;
        return Levels.Concat(Aliases).Select(text => (text, FeatureOf(text)))
            .Concat(blanks.Select(text => (text, FeatureOf(""))))
            .DistinctBy(pair => pair.text);
    }
}
