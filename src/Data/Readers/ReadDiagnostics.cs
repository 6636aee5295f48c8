using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>The notes and warnings that reading produces, in order and without repeats.</summary>
internal sealed class ReadDiagnostics
{
    /// <summary>What was detected or chosen.</summary>
    public List<string> Notes { get; init; } = [];

    /// <summary>What may not be as the user meant.</summary>
    public List<Warning> Warnings { get; init; } = [];

    /// <summary>By column, how it was read, for the model to keep.</summary>
    public Dictionary<string, ColumnReading> Readings { get; init; } = [];

    /// <summary>By column, the words that were taken as missing.</summary>
    public OrderedDictionary<string, SortedSet<string>> MissingWords { get; init; } = [];

    /// <summary>Adds what the readers of a later split had to say.</summary>
    public void Add(ReadDiagnostics later)
    {
        later.Notes.ForEach(Note);
        later.Warnings.ForEach(Warn);
        Array.ForEach([.. later.Readings], column => Remember(column.Key, column.Value));
        Array.ForEach([.. later.MissingWords], column => TookAsMissing(column.Key, column.Value));
    }

    /// <summary>Of several files, the first that shows a decimal mark or a date order decides it.</summary>
    public void Remember(string column, ColumnReading reading)
    {
        ColumnReading first = Readings.GetValueOrDefault(column, reading);
        Readings[column] = first with
        {
            Notation = new Notation(
                first.Notation.Mark == DecimalMark.Unknown ? reading.Notation.Mark : first.Notation.Mark,
                first.Notation.Order == DateOrder.Unknown ? reading.Notation.Order : first.Notation.Order)
            {
                EarliestYear = first.Notation.EarliestYear,
            },
        };
    }

    public void TookAsMissing(string column, IReadOnlyCollection<string> words)
    {
        if (words.Count > 0)
        {
            MissingWords.TryAdd(column, new SortedSet<string>(StringComparer.Ordinal));
            MissingWords[column].UnionWith(words);
        }
    }

    /// <summary>Says which words were taken as missing, and in which columns.</summary>
    public void NoteMissingWords()
    {
        IEnumerable<string> words = MissingWords.GroupBy(column => MessageText.List(column.Value), column => column.Key)
            .Select(columns => $"{columns.Key} in column {MessageText.List([.. columns])}");
        if (MissingWords.Count > 0)
        {
            Note($"Taken as missing: {string.Join("; ", words)}. data.missing sets these words, for all columns or for each.");
        }
    }

    public void Note(string text) => AddOnce(Notes, text);

    public void Warn(string code, string text) => Warn(new Warning(code, text));

    public void Warn(Warning warning) => AddOnce(Warnings, warning);

    private static void AddOnce<T>(List<T> list, T item)
    {
        if (!list.Contains(item))
        {
            list.Add(item);
        }
    }
}
