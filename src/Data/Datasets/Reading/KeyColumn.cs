using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What one key has met in some rows.</summary>
/// <param name="Forms">The spellings that it keeps, in order of appearance.</param>
/// <param name="Matched">The values of a comparison that some cell was equal to.</param>
internal sealed record KeyTally(List<Form> Forms, HashSet<string> Matched)
{
    /// <summary>For bands: where the first missing cell stands, if there is one.</summary>
    public string? FirstMissing { get; set; }
}

/// <summary>One of the things that tell strata apart. It gives each of a column's cells a small number.</summary>
internal abstract class KeyColumn(string column)
{
    private Header? _header;
    private int? _place;

    public string Column => column;

    public KeyTally Tally { get; } = new([], []);

    /// <summary>The number for a cell. For a word, it is asked once in a batch.</summary>
    public abstract int Classify(double cell, Word? word, Table table, long line);

    /// <summary>Where the rows that have this word are counted, if they are.</summary>
    public virtual Form? CountedIn(Word word) => null;

    /// <summary>Adds the next split's tally. Gives the numbers here for its own, or null if they are the same.</summary>
    public virtual int[]? Add(KeyTally later)
    {
        Tally.FirstMissing ??= later.FirstMissing;
        return null;
    }

    protected InputException Error(Table table, long line, string problem) => new($"{table.Place(line, column)}: {problem}");

    /// <summary>How far the clock of a cell that is a date is ahead of UTC.</summary>
    protected static TimeSpan OffsetOf(Word? date, DeclaredType type) =>
        date is not { Kind: CellKind.Date } ? TimeSpan.Zero
        : type.Zone is string zone ? TimeZones.OffsetAt(zone, date.Value)
        : DateText.OffsetOf(date.Text);

    protected DeclaredType TypeIn(Table table)
    {
        Header header = table.Header;
        if (header != _header)
        {
            (_header, _place) = (header, header.Locate(column));
        }

        return _place is int place ? header.TypeOf(place) : DeclaredType.None;
    }

    /// <summary>The cell's number, or its date as days since 1970; NaN if it is missing. Throws for any other cell.</summary>
    protected double Ordered(double cell, Word? word, bool isDate, string user, Table table, long line) => word switch
    {
        { Kind: CellKind.Placeholder } => double.NaN,
        { Kind: CellKind.Date } when isDate => word.Value,
        { Kind: CellKind.Date } => throw Error(
            table, line,
            $"{MessageText.Quote(word.Text)} is a date, and {user} compares it with a number. Write a date as \"2024-06-30\"."),
        not null => throw Error(table, line, word.Objection($"{(isDate ? "a date" : "a number")}, as {user} needs it to be")),
        _ when isDate && !double.IsNaN(cell) => throw Error(
            table, line,
            $"{TextKey.Spell(cell)} is a number, and {user} compares it with a date. Compare it with a number."
            + DateText.AdviseOnSerial(cell)),
        _ => cell,
    };
}

/// <summary>Labels, groups or decisions. The number is that of the spelling, in order of appearance.</summary>
/// <param name="column">The column's name.</param>
/// <param name="keyOf">What spellings of one value share.</param>
/// <param name="limit">How many values there may be.</param>
/// <param name="tooMany">What to say if there are more.</param>
internal sealed class CategoricalKey(string column, Func<string, string> keyOf, int limit, string tooMany) : KeyColumn(column)
{
    private readonly Dictionary<string, int> _numbers = [];

    public Vocabulary Vocabulary { get; } = new(keyOf);

    public List<Form> Forms => Tally.Forms;

    public override int Classify(double cell, Word? word, Table table, long line) =>
        _numbers.TryGetValue(word?.Text ?? "", out int number) ? number : Discover(word?.Text ?? "", table.Place(line, Column));

    public override int[] Add(KeyTally later) =>
        [.. later.Forms.Select(form => _numbers.TryGetValue(form.Text, out int number) ? number : Discover(form.Text, form.Place!))];

    private int Discover(string text, string place)
    {
        Forms.Add(Vocabulary.Add(text));
        Forms[^1].Place = place;
        return Vocabulary.Levels.Count <= limit
            ? _numbers[text] = Forms.Count - 1
            : throw new InputException(
                $"{place}: there are more than {limit} different values, which is the limit "
                + $"({string.Join(", ", Forms.Take(3).Select(seen => MessageText.Quote(seen.Text)))}, …). {tooMany}");
    }
}

/// <summary>Groups cut from numbers or dates. The number is the band's, and a missing cell comes after the last band.</summary>
internal sealed class BandKey(GroupKey key) : KeyColumn(key.Column)
{
    private readonly Threshold[] _edges = [.. key.Edges.Select(Threshold.Of)];

    public string[] Names { get; } = key.BandNames();

    public override int Classify(double cell, Word? word, Table table, long line)
    {
        double value = Ordered(cell, word, _edges[0].IsDate, "bands(...)", table, line);
        if (double.IsNaN(value))
        {
            Tally.FirstMissing ??= table.Place(line, Column);
            return Names.Length;
        }

        DeclaredType type = TypeIn(table);
        TimeSpan offset = OffsetOf(word, type);
        int band = 0;
        while (band < _edges.Length && value >= _edges[band].For(type, offset))
        {
            band++;
        }

        return band;
    }
}

/// <summary>Stands in for the label where a table has none.</summary>
internal sealed class ConstantKey() : KeyColumn("")
{
    public override int Classify(double cell, Word? word, Table table, long line) => 0;
}
