using System.Text.Json.Serialization;
using DistOpt.Core;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>A cell, and where it stands.</summary>
internal sealed record PlacedWord(Word Word, string Place);

/// <summary>What one column's training rows hold, and so what type it has. The members that can be set travel between silos.</summary>
internal sealed class ColumnStatistics(string name, Matching matching = Matching.Codes)
{
    private const int FewestRowsOfAnId = 20;
    private const double IdShare = 0.9;
    private const double StrayShare = 0.01;
    private const int StraySpellings = 3;

    /// <summary>Of the cells that are finite numbers, and of the dates. They are fields so that they can be added to in place.</summary>
    [JsonInclude]
    public Moments Numbers, Dates;

    public string Name => name;

    public Matching Matching => matching;

    public long Rows { get; set; }

    /// <summary>With the rows that are set aside, whose spelling counts though their values do not.</summary>
    public long AllRows { get; set; }

    /// <summary>How many of <see cref="AllRows"/> hold a whole number with a leading zero.</summary>
    public long Padded { get; set; }

    public long Infinite { get; set; }

    /// <summary>Words that are neither dates nor placeholders.</summary>
    public long Texts { get; set; }

    public long Placeholders { get; set; }

    /// <summary>Those of <see cref="Texts"/> that are a number or a date in two ways.</summary>
    public long Unclear { get; set; }

    public HashSet<string> PlaceholderWords { get; set; } = [];

    /// <summary>In order of appearance.</summary>
    public List<Form> Spellings { get; set; } = [];

    public string? FirstInfinite { get; set; }

    public PlacedWord? FirstText { get; set; }

    public PlacedWord? FirstUnclear { get; set; }

    public long Blank { get; set; }

    /// <summary>Null once it has run over the limits on categories.</summary>
    public Vocabulary? Vocabulary { get; private set; } = new(TextKey.For(matching));

    /// <summary>Whether it ran over the limit on categories while rows were still repeating earlier values.</summary>
    public bool HasTooManyCategories { get; private set; }

    /// <summary>Whether any row of the file, set aside or not, has text here.</summary>
    public bool HasAnyText { get; set; }

    public Moments Values => IsDates ? Dates : Numbers;

    /// <summary>Cells that are neither missing nor of the kind, number or date, that most values are.</summary>
    public long Strays => Texts + Math.Min(Numbers.Count + Infinite, Dates.Count);

    /// <summary>Whether it is text but was read for its values, which lost the spelling of some cells.</summary>
    public bool NeedsSpellings => Type == ColumnType.Text && Numbers.Count + Infinite + Dates.Count > 0 && Vocabulary is not null;

    public ColumnType Type
    {
        get
        {
            if (Values.Count == 0)
            {
                return Texts + Placeholders > 0 ? ColumnType.Text : ColumnType.Empty;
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

    // Parts of one table, of which some write 1 and others true.
    private bool MixesTruths => Numbers is { Least: >= 0, Greatest: <= 1, HasFractions: false } && Vocabulary is { HoldsTruths: true };

    private bool MixesSerials => Dates.Count > 0 && DateText.MayBeSerial(Numbers.Least) && DateText.MayBeSerial(Numbers.Greatest);

    private bool IsMostlyValues => Values.Count > Strays;

    private bool IsNamedAsId => name.Equals("id", StringComparison.OrdinalIgnoreCase)
        || name is [.., '_' or ' ' or '-' or '.', 'i' or 'I', 'd' or 'D'] or [.., >= 'a' and <= 'z', 'I', 'd' or 'D'];

    public void AddInfinite(Table table, long line)
    {
        Infinite++;
        FirstInfinite ??= table.Place(line, name);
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
                Dates.Add(word.Value);
                return;
            case CellKind.Placeholder:
                Placeholders++;
                if (form is null)
                {
                    PlaceholderWords.Add(word.Text);
                }

                break;
            case CellKind.Text:
                Texts++;
                FirstText ??= new(word, table.Place(line, name));
                break;
            default:
                (Texts, Unclear) = (Texts + 1, Unclear + 1);
                FirstUnclear ??= new(word, table.Place(line, name));
                break;
        }

        if (Vocabulary is not null)
        {
            (form ??= Spelling(Vocabulary, word.Text, Texts + Placeholders)).Rows++;
        }
    }

    /// <summary>An empty tally for the next split, which does not list the values if they are already too many.</summary>
    public ColumnStatistics ForNextSplit() =>
        Vocabulary is null ? new ColumnStatistics(name, matching) { Vocabulary = null } : new ColumnStatistics(name, matching);

    /// <summary>Adds the next split's tally.</summary>
    public void Add(ColumnStatistics later)
    {
        Rows += later.Rows;
        AllRows += later.AllRows;
        Padded += later.Padded;
        Infinite += later.Infinite;
        Blank += later.Blank;
        HasAnyText |= later.HasAnyText;
        foreach (Form form in later.Spellings.TakeWhile(_ => Vocabulary is not null))
        {
            Spelling(Vocabulary!, form.Text, Texts + Placeholders + form.WordsSoFar).Rows += form.Rows;
        }

        Texts += later.Texts;
        Placeholders += later.Placeholders;
        Unclear += later.Unclear;
        (Numbers, Dates) = (Numbers.Then(later.Numbers), Dates.Then(later.Dates));
        PlaceholderWords.UnionWith(later.PlaceholderWords);
        FirstInfinite ??= later.FirstInfinite;
        FirstText ??= later.FirstText;
        FirstUnclear ??= later.FirstUnclear;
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

        if (Placeholders > 0 && Type is ColumnType.Number or ColumnType.Date)
        {
            string[] words = [.. PlaceholderWords.Order(StringComparer.Ordinal)];
            diagnostics.Note(
                $"{column} holds {(IsDates ? "dates" : "numbers")}, so {MessageText.List(words)} in it is taken as "
                + "missing. data.categorical makes every value a category.");
        }

        if (Strays > 0 && (IsMostlyValues || MixesSerials) && !HoldsCodes && !MixesTruths && Ambiguity() is null)
        {
            string example = FirstText is not (Word word, string place) ? ""
                : Spellings.Find(form => form.Text == word.Text)?.Rows >= FeatureEncoder.MinRowsToName
                    ? $", such as {MessageText.Quote(word.Text)} ({place})"
                : $" (first: {place})";
            diagnostics.Warn(
                "mixed-column",
                $"{column} holds {(IsDates ? "dates" : "numbers")} but for {MessageText.Count(Strays, "cell")}{example}. "
                + (Type == ColumnType.Text ? "All its values are taken as categories." : "Those are taken as missing.")
                + " Mend the cells, list the words in data.missing, or list the column in data.categorical."
                + (MixesSerials ? DateText.AdviseOnSerial() : ""));
        }

        if (Infinite > 0 && Type != ColumnType.Text)
        {
            diagnostics.Warn(
                "infinite-values",
                $"{column} has {MessageText.Count(Infinite, "infinite value")}, taken as missing (first: {FirstInfinite}).");
        }
    }

    /// <summary>The message for a column of numbers or dates that can be read in two ways; otherwise null.</summary>
    public string? Ambiguity() =>
        FirstUnclear is (Word word, string place) && Values.Count + Unclear > Strays - Unclear
            ? $"{place}: {word.Objection("")}"
            : null;

    private Form Spelling(Vocabulary vocabulary, string text, long wordsSoFar)
    {
        Form form = vocabulary.Add(text);
        if (vocabulary.Size > Spellings.Count)
        {
            form.WordsSoFar = wordsSoFar;
            Spellings.Add(form);
        }

        if (vocabulary.Size > Limits.Categories || vocabulary.Letters > Limits.CategoryLetters)
        {
            HasTooManyCategories = Padded == 0 && vocabulary.Size < IdShare * wordsSoFar;
            Vocabulary = null;
        }

        return form;
    }
}
