using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>One way in which a value is written, and how many of the rows that count write it so.</summary>
internal sealed class Form(string text, Level level)
{
    public string Text => text;

    public Level Level => level;

    public long Rows { get; set; }
}

/// <summary>One value of a column, in all its spellings.</summary>
/// <param name="id">Its place in order of appearance.</param>
/// <param name="key">What its spellings share.</param>
internal sealed class Level(int id, string key)
{
    public int Id => id;

    public string Key => key;

    public List<Form> Forms { get; } = new(1);

    public long Rows => Forms.Sum(form => form.Rows);

    /// <summary>The commonest spelling.</summary>
    public string Name => Forms.Count == 1
        ? Forms[0].Text
        : Forms.OrderByDescending(form => form.Rows).ThenBy(form => form.Text, StringComparer.Ordinal).First().Text;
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

    /// <summary>The spelling, whether it is new or not.</summary>
    public Form Add(string text)
    {
        if (!_forms.TryGetValue(text, out Form? form))
        {
            string key = keyOf(text);
            if (!_levels.TryGetValue(key, out Level? level))
            {
                Levels.Add(_levels[key] = level = new Level(Levels.Count, key));
            }

            level.Forms.Add(_forms[text] = form = new Form(text, level));
            Letters += text.Length;
        }

        return form;
    }

    public List<Level> Sorted() => TextKey.Sort(Levels, level => level.Key);

    /// <summary>A note for the user, if some value is spelt in two ways.</summary>
    public string? DescribeMerges(string column, bool isLabel = false)
    {
        const int MostShown = 5;
        List<Level> merged = Levels.FindAll(level => level.Forms.Count > 1);
        IEnumerable<string> shown = merged.Take(MostShown)
            .Select(level => string.Join(" and ", level.Forms.Take(MostShown).Select(form => MessageText.Quote(form.Text))));
        return merged.Count == 0 ? null
            : $"In column {MessageText.Quote(column)}, these spellings are taken as one value: {string.Join("; ", shown)}"
                + (merged.Count > MostShown ? $"; and those of {MessageText.Count(merged.Count - MostShown, "more value")}. " : ". ")
                + (isLabel ? "If they are different classes, rename them." : "To keep them apart, list the column in data.exact.");
    }
}
