using System.Text.Json.Serialization;
using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>One way in which a value is written, and how many of the rows that count write it so.</summary>
internal sealed class Form
{
    public required string Text { get; init; }

    public long Rows { get; set; }

    /// <summary>How many words its column had up to its first. By this a merge of splits finds where a limit is passed.</summary>
    public long WordsSoFar { get; set; }

    /// <summary>Of a label, group or decision: where it first stands.</summary>
    public string? Place { get; set; }

    [JsonIgnore]
    public Level Level { get; set; } = null!;

    /// <summary>Whether it joined its level as another spelling of true or false.</summary>
    [JsonIgnore]
    public bool IsSynonym { get; set; }
}

/// <summary>One value of a column, in all its spellings.</summary>
/// <param name="key">What its spellings share.</param>
internal sealed class Level(string key)
{
    public string Key => key;

    public List<Form> Forms { get; } = new(1);

    public long Rows => Forms.Sum(form => form.Rows);

    /// <summary>The commonest spelling.</summary>
    public string Name => Forms.Count == 1
        ? Forms[0].Text
        : Forms.OrderBy(form => form.IsSynonym).ThenByDescending(form => form.Rows).ThenBy(form => form.Text, StringComparer.Ordinal)
            .First().Text;
}

/// <summary>The distinct values of a column. "" stands for a missing one.</summary>
internal sealed class Vocabulary(Func<string, string> keyOf)
{
    private readonly Dictionary<string, Form> _forms = [];
    private readonly Dictionary<string, Level> _levels = [];

    public List<Level> Levels { get; } = [];

    /// <summary>The number of spellings.</summary>
    public int Size => _forms.Count;

    /// <summary>Their length together.</summary>
    public long Letters { get; private set; }

    /// <summary>Whether every value is a spelling of true or false, in a column whose spellings need not match exactly.</summary>
    public bool HoldsTruths => keyOf("true") == keyOf("TRUE") && TextKey.AreTruths(Named.Select(level => level.Key));

    private IEnumerable<Level> Named => Levels.Where(level => level.Key != "");

    /// <summary>The spelling, whether it is new or not.</summary>
    public Form Add(string text)
    {
        if (!_forms.TryGetValue(text, out Form? form))
        {
            string key = keyOf(text);
            if (!_levels.TryGetValue(key, out Level? level))
            {
                Levels.Add(_levels[key] = level = new Level(key));
            }

            level.Forms.Add(_forms[text] = form = new Form { Text = text, Level = level });
            Letters += text.Length;
        }

        return form;
    }

    /// <summary>Makes two values of a column of booleans whose parts spell them in several ways, such as true and 1.</summary>
    public void MergeTruths()
    {
        List<string> order = [.. TextKey.TruthKeys];
        foreach (IGrouping<bool?, Level> alike in (HoldsTruths ? Named : []).GroupBy(level => TextKey.Truth(level.Key)).ToArray())
        {
            Level kept = alike.MinBy(level => order.IndexOf(TextKey.Of(level.Key, Matching.WholeNumbers)))!;
            foreach (Level synonym in alike.Where(level => level != kept))
            {
                synonym.Forms.ForEach(form => (form.Level, form.IsSynonym) = (kept, true));
                kept.Forms.AddRange(synonym.Forms);
                Levels.Remove(synonym);
                Array.ForEach([.. _levels.Where(known => known.Value == synonym)], known => _levels[known.Key] = kept);
            }
        }
    }

    public List<Level> Sorted() => TextKey.Sort(Levels, level => level.Key);

    /// <summary>A note for the user, if some value is spelt in two ways. It names no value of under <paramref name="minRows"/>.</summary>
    public string? DescribeMerges(string column, bool isLabel = false, int minRows = 0)
    {
        const int MaxShown = 5;
        List<Level> merged = Levels.FindAll(level => level.Forms.Count > 1);
        List<string> shown = [.. merged.Where(level => level.Rows >= minRows).Take(MaxShown)
            .Select(level => string.Join(" and ", level.Forms.Take(MaxShown).Select(form => MessageText.Quote(form.Text))))];
        if (merged.Count > shown.Count)
        {
            shown.Add(shown is []
                ? $"those of {MessageText.Count(merged.Count, "rare value")}"
                : $"and those of {MessageText.Count(merged.Count - shown.Count, "more value")}");
        }

        return merged.Count == 0 ? null
            : $"In column {MessageText.Quote(column)}, these spellings are taken as one value: {string.Join("; ", shown)}. "
                + (isLabel ? "If they are different classes, rename them." : "To keep them apart, list the column in data.exact.");
    }
}
