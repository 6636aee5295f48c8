using DistOpt.Core;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>From the values of a label column to classes.</summary>
internal static class Labels
{
    // Keys, the negative one first.
    private static readonly string[][] Pairs =
    [
        ["0", "1"], ["-1", "1"], ["FALSE", "TRUE"], ["NO", "YES"], ["N", "Y"], ["F", "T"], ["-", "+"], ["NEGATIVE", "POSITIVE"],
        ["NEG", "POS"],
    ];

    /// <summary>As <see cref="TextKey.Of(string)"/>, and the same for a label as <c>predict</c> writes it.</summary>
    public static string Key(string text) => TextKey.Of(CsvText.Restore(text));

    /// <summary>The class that a value names, or -1. Where the classes are such a pair, 1, true and yes are all the same.</summary>
    public static int ClassOf(string key, IReadOnlyList<string> names)
    {
        List<string> keys = [.. names.Select(Key)];
        int exact = keys.IndexOf(key);
        return exact < 0 && IsUsualPair(keys) && Truth(key) is bool truth ? keys.FindIndex(other => Truth(other) == truth) : exact;
    }

    /// <summary>Whether the keys are both of a pair such as no and yes.</summary>
    public static bool IsUsualPair(IReadOnlyCollection<string> keys) =>
        keys.Count == 2 && Pairs.Any(pair => pair.All(keys.Contains));

    /// <summary>For a file that shows one class only: the other, if it can be told.</summary>
    public static string? Opposite(string key) =>
        Array.Find(Pairs, pair => pair.Contains(key))?.First(other => other != key).ToLowerInvariant();

    /// <summary>Orders the classes, finds the positive one, and says which it is.</summary>
    public static Classes Choose(IEnumerable<Level> values, string? positive, string column, ReadDiagnostics diagnostics)
    {
        List<Level> levels = TextKey.Sort(values, level => level.Key);
        List<string> names = levels.ConvertAll(level => level.Name);
        int? named = positive is null ? null : ClassOf(Key(positive.Trim()), names);
        if (named < 0)
        {
            throw new InputException(
                $"The positive class {MessageText.Quote(positive!)} is not a value of column {MessageText.Quote(column)}. "
                + MessageText.Suggest(positive!, names));
        }

        if (levels.Count > 2)
        {
            return new Classes(names, named);
        }

        (int chosen, string reason) = named is int given ? (given, "")
            : IsUsualPair(levels.ConvertAll(level => level.Key)) ? (levels.FindIndex(level => Truth(level.Key) == true), "")
            : levels.TrueForAll(level => TextKey.Value(level.Key) is not null) ? (1, "larger")
            : (levels[0].Rows < levels[1].Rows ? 0 : 1, "rarer");
        if (reason != "")
        {
            diagnostics.Note(
                $"The positive class of {MessageText.Quote(column)} is {MessageText.Quote(names[chosen])}, as the {reason} of the two. "
                + $"Set data.positive to choose {MessageText.Quote(names[1 - chosen])}.");
        }

        return new Classes([names[1 - chosen], names[chosen]], 1);
    }

    private static bool? Truth(string key) =>
        Array.Find(Pairs, pair => pair.Contains(key)) is string[] pair ? pair[1] == key : null;
}
