using DistOpt.Core;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features.Fitting;

/// <summary>What one column's training rows hold, and so what type it has.</summary>
internal sealed class ColumnStatistics(string name, Matching matching = Matching.Codes)
{
    private const int FewestRowsOfAnId = 20;
    private const double IdShare = 0.9;
    private const double StrayShare = 0.01;
    private const int StraySpellings = 3;

    private readonly SortedSet<string> _placeholderWords = new(StringComparer.Ordinal);

    // Each spelling in order of appearance, with the number of words up to its first. By these a merge finds where a limit is passed.
    private readonly List<(Form Form, long Words)> _appearances = [];
    private Moments _earlierDates;
    private Moments _splitDates;
    private long _texts;
    private long _placeholders;
    private long _unclear;
    private string? _firstInfinite;
    private (Word Word, string Place)? _firstText;
    private (Word Word, string Place)? _firstUnclear;

    public string Name => name;

    public Matching Matching => matching;

    public long Rows { get; set; }

    /// <summary>With the rows that are set aside, whose spelling counts though their values do not.</summary>
    public long AllRows { get; set; }

    /// <summary>How many of <see cref="AllRows"/> hold a whole number with a leading zero.</summary>
    public long Padded { get; set; }

    /// <summary>Of the cells that are finite numbers.</summary>
    public Moments Numbers { get; set; }

    public long Infinite { get; private set; }

    public long Blank { get; set; }

    /// <summary>Null once it has run over the limits on categories.</summary>
    public Vocabulary? Vocabulary { get; private set; } = new(TextKey.For(matching));

    /// <summary>Whether it ran over the limit on categories while rows were still repeating earlier values.</summary>
    public bool HasTooManyCategories { get; private set; }

    /// <summary>Whether any row of the file, set aside or not, has text here.</summary>
    public bool HasAnyText { get; set; }

    public Moments Values => IsDates ? Dates : Numbers;

    /// <summary>Cells that are neither missing nor of the kind, number or date, that most values are.</summary>
    public long Strays => _texts + Math.Min(Numbers.Count + Infinite, Dates.Count);

    /// <summary>Whether it is text but was read for its values, which lost the spelling of some cells.</summary>
    public bool NeedsSpellings => Type == ColumnType.Text && Numbers.Count + Infinite + Dates.Count > 0 && Vocabulary is not null;

    public ColumnType Type
    {
        get
        {
            if (Values.Count == 0)
            {
                return _texts + _placeholders > 0 ? ColumnType.Text : ColumnType.Empty;
            }

            // Few distinct numbers beside text are categories, such as 0, 1, 2 and 3+; many are measurements with some slips.
            bool fewSpellings = Vocabulary?.Levels.Count(level => !MissingWords.StandsForNumber(level.Name)) <= StraySpellings;
            bool slips = Values.IsVaried && (Strays <= StrayShare * Rows || (fewSpellings && IsMostlyValues));
            return (Strays > 0 && !slips) || HoldsCodes ? ColumnType.Text : IsDates ? ColumnType.Date : ColumnType.Number;
        }
    }

    public long Missing => Type == ColumnType.Text ? Blank : Rows - Values.Count;

    /// <summary>Whether nearly every row has a text of its own.</summary>
    public bool IsUniqueText => Type == ColumnType.Text && !HasTooManyCategories
        && (Vocabulary is null || (Rows - Blank >= FewestRowsOfAnId && Vocabulary.Levels.Count >= IdShare * (Rows - Blank)));

    public bool IsRowNumber => Type == ColumnType.Number && Numbers.Counts && Numbers.Count >= FewestRowsOfAnId;

    public bool LooksLikeId => IsUniqueText || IsRowNumber || (Type == ColumnType.Number && Numbers.IsVaried && IsNamedAsId);

    public bool IsDates => Dates.Count > Numbers.Count;

    // Leading zeros mark codes, unless they are a few slips among measurements or pad hundreds of amounts to one width.
    private bool HoldsCodes => Padded > 0 && !IsDates && Numbers.Count > 0
        && (!Numbers.IsVaried || Padded > StrayShare * AllRows) && !(Numbers.IsVeryVaried && 2 * Padded > AllRows);

    private Moments Dates => _earlierDates.Then(_splitDates);

    private bool IsMostlyValues => Values.Count > Strays;

    private bool IsNamedAsId => name.Equals("id", StringComparison.OrdinalIgnoreCase)
        || name is [.., '_' or ' ' or '-' or '.', 'i' or 'I', 'd' or 'D'] or [.., >= 'a' and <= 'z', 'I', 'd' or 'D'];

    public void AddInfinite(Table table, long line)
    {
        Infinite++;
        _firstInfinite ??= table.Place(line, name);
    }

    /// <param name="word">A cell.</param>
    /// <param name="form">Remembers the word's spelling for the rest of the batch.</param>
    /// <param name="table">Its file.</param>
    /// <param name="line">Its line.</param>
    public void Add(Word word, ref Form? form, Table table, long line)
    {
        switch (word.Kind)
        {
            case CellKind.Date:
                _splitDates.Add(word.Value);
                return;
            case CellKind.Placeholder:
                _placeholders++;
                if (form is null)
                {
                    _placeholderWords.Add(word.Text);
                }

                break;
            case CellKind.Text:
                _texts++;
                _firstText ??= (word, table.Place(line, name));
                break;
            default:
                (_texts, _unclear) = (_texts + 1, _unclear + 1);
                _firstUnclear ??= (word, table.Place(line, name));
                break;
        }

        if (Vocabulary is not null)
        {
            (form ??= Spelling(Vocabulary, word.Text, _texts + _placeholders)).Rows++;
        }
    }

    public void EndSplit() => (_earlierDates, _splitDates) = (Dates, default);

    /// <summary>All but <see cref="Rows"/> and <see cref="Numbers"/>, which <see cref="TableStatistics"/> keeps.</summary>
    public void WriteTo(WireWriter writer)
    {
        writer.Value((AllRows, Padded, Infinite, Blank, HasAnyText));
        writer.List(_appearances, appearance =>
        {
            writer.Text(appearance.Form.Text);
            writer.Value((appearance.Words, appearance.Form.Rows));
        });
        writer.Value((_texts, _placeholders, _unclear));
        writer.Value(Dates);
        writer.Texts(_placeholderWords);
        writer.OptionalText(_firstInfinite);
        WriteExample(writer, _firstText);
        WriteExample(writer, _firstUnclear);
    }

    /// <summary>Adds what <see cref="WriteTo"/> wrote of the next split.</summary>
    public void MergeFrom(WireReader reader)
    {
        (long rows, long padded, long infinite, long blank, bool hasText) = reader.Value<(long, long, long, long, bool)>();
        AllRows += rows;
        Padded += padded;
        Infinite += infinite;
        Blank += blank;
        HasAnyText |= hasText;
        reader.Each(() =>
        {
            string text = reader.Text();
            (long words, long count) = reader.Value<(long, long)>();
            if (Vocabulary is not null)
            {
                Spelling(Vocabulary, text, _texts + _placeholders + words).Rows += count;
            }
        });
        (long texts, long placeholders, long unclear) = reader.Value<(long, long, long)>();
        _texts += texts;
        _placeholders += placeholders;
        _unclear += unclear;
        _earlierDates = _earlierDates.Then(reader.Value<Moments>());
        _placeholderWords.UnionWith(reader.Texts());
        _firstInfinite = reader.OptionalTextUnless(_firstInfinite);
        _firstText = ReadExampleUnless(reader, _firstText);
        _firstUnclear = ReadExampleUnless(reader, _firstUnclear);
    }

    /// <summary>Tells of cells that are not like the rest, and what becomes of them.</summary>
    public void WarnOfOddCells(ReadDiagnostics diagnostics)
    {
        string column = $"Column {MessageText.Quote(name)}";
        if (HoldsCodes)
        {
            diagnostics.Note(
                $"{column} has numbers with leading zeros, so its values are taken as codes. data.numeric makes them amounts.");
        }
        else if (Padded > 0 && Type == ColumnType.Number)
        {
            diagnostics.Warn(
                "padded-numbers",
                $"{column} has {MessageText.Count(Padded, "number")} with leading zeros, but looks like amounts and is read so. "
                + "List it in data.categorical if it holds codes, or else in data.numeric.");
        }

        if (_placeholders > 0 && Type is ColumnType.Number or ColumnType.Date)
        {
            diagnostics.Note(
                $"{column} holds {(IsDates ? "dates" : "numbers")}, so {MessageText.List([.. _placeholderWords])} in it is taken as "
                + "missing. data.categorical makes every value a category.");
        }

        if (Strays > 0 && IsMostlyValues && !HoldsCodes && Ambiguity() is null)
        {
            string example = _firstText is (Word word, string place) ? $", such as {MessageText.Quote(word.Text)} ({place})" : "";
            diagnostics.Warn(
                "mixed-column",
                $"{column} holds {(IsDates ? "dates" : "numbers")} but for {MessageText.Count(Strays, "cell")}{example}. "
                + (Type == ColumnType.Text ? "All its values are taken as categories." : "Those are taken as missing.")
                + " Mend the cells, list the words in data.missing, or list the column in data.categorical.");
        }

        if (Infinite > 0 && Type != ColumnType.Text)
        {
            diagnostics.Warn(
                "infinite-values",
                $"{column} has {MessageText.Count(Infinite, "infinite value")}, taken as missing (first: {_firstInfinite}).");
        }
    }

    /// <summary>The message for a column of numbers or dates that can be read in two ways; otherwise null.</summary>
    public string? Ambiguity() =>
        _firstUnclear is (Word word, string place) && Values.Count + _unclear > Strays - _unclear
            ? $"{place}: {word.Objection("")}"
            : null;

    private static void WriteExample(WireWriter writer, (Word Word, string Place)? example) =>
        writer.OptionalTexts(example is (Word word, string place) ? [$"{word.Kind}", word.Text, place] : null);

    private static (Word Word, string Place)? ReadExampleUnless(WireReader reader, (Word, string)? earlier) =>
        reader.OptionalTexts() is [string kind, string text, string place] && earlier is null
            ? (new Word(0, Enum.Parse<CellKind>(kind), text), place)
            : earlier;

    private Form Spelling(Vocabulary vocabulary, string text, long wordsSoFar)
    {
        Form form = vocabulary.Add(text);
        if (vocabulary.Size > _appearances.Count)
        {
            _appearances.Add((form, wordsSoFar));
        }

        if (vocabulary.Size > Limits.Categories || vocabulary.Letters > Limits.CategoryLetters)
        {
            HasTooManyCategories = Padded == 0 && vocabulary.Size < IdShare * wordsSoFar;
            Vocabulary = null;
        }

        return form;
    }
}
