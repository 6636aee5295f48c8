using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers;

/// <summary>A column to read.</summary>
/// <param name="Column">Its place in the table.</param>
/// <param name="AsText">Whether numbers too must keep their spelling, as labels and categories do.</param>
internal readonly record struct Slot(int Column, bool AsText)
{
    /// <summary>Whether a model takes it in, so that the words which a requirement names change nothing about it.</summary>
    public bool IsFeature { get; init; }

    /// <summary>Whether that model knows it as a column of dates.</summary>
    public bool IsDate { get; init; }

    /// <summary>Whether cells are wanted exactly as they stand: no word means a missing value, and nothing is respelt.</summary>
    public bool IsVerbatim { get; private init; }

    public static Slot Verbatim(int column) => new(column, AsText: true) { IsVerbatim = true };
}

/// <summary>A run of whole rows of one file, as <see cref="Table.Cut"/> gives it.</summary>
/// <param name="Start">Where it starts, in the format's own unit: a byte of text, or a row group.</param>
/// <param name="End">Where the next one starts.</param>
/// <param name="FirstLine">The line or row with which it starts, from 1.</param>
/// <param name="Offset">About where it starts in the file, in bytes: the <see cref="RecordBatch.Offset"/> of its rows.</param>
internal readonly record struct TableRange(long Start, long End, long FirstLine, long Offset);

/// <summary>What a batch is to hold of each row.</summary>
/// <param name="Slots">Columns, in any order. One may be asked for twice.</param>
/// <param name="Sparse">Whether to keep all of a sparse table's entries as well.</param>
internal sealed record Selection(Slot[] Slots, bool Sparse = false);

/// <summary>What every reader is given.</summary>
/// <param name="Name">The table's name, fit for a message.</param>
/// <param name="Options">The user's settings.</param>
/// <param name="Hints">What is known already.</param>
/// <param name="Diagnostics">Where warnings go.</param>
internal sealed record TableContext(string Name, ReadOptions Options, ReadHints Hints, ReadDiagnostics Diagnostics)
{
    /// <summary>The words for a missing value in the columns that have none of their own.</summary>
    public MissingWords Missing { get; } = MissingWords.Of(Options.Missing ?? Hints.Missing);

    /// <summary>Null for rows in memory.</summary>
    public InputFile? File { get; init; }

    /// <summary>The only rows to read. They keep their line numbers, and are read in the notation of the whole file.</summary>
    public TableRange? Range { get; init; }

    public InputException Error(long line, string problem) => new($"{Name}, line {line}: {problem}");

    /// <summary>Calls a library that may fail in any way on a damaged file.</summary>
    public T Guard<T>(Func<T> read, string format, string advice)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is not InputException)
        {
            throw File?.FetchFailure
                ?? new InputException($"{Name} cannot be read as {format}: {MessageText.Quote(failure.Message)}. {advice}", failure);
        }
    }
}

/// <summary>One open file, or the caller's rows. A reader of a new format derives from this or from <c>RowTable</c>.</summary>
internal abstract class Table(TableContext context)
{
    private ColumnReaders? _columns;

    public TableContext Context => context;

    public string Name => context.Name;

    public abstract Header Header { get; }

    /// <summary>
    /// The format and what was detected of it, such as "semicolon-separated, decimal commas". Complete after reading.
    /// </summary>
    public virtual string Description => string.Join(", ", [.. Facts, .. _columns?.Describe() ?? []]);

    /// <summary>Null for rows in memory.</summary>
    public InputFile? File => context.File;

    /// <summary>What <see cref="RecordBatch.Lines"/> counts.</summary>
    public virtual string Unit => "line";

    /// <summary>The format, and what is known of the file before its cells are read.</summary>
    protected abstract IEnumerable<string> Facts { get; }

    /// <summary>What separates the cells, if the format is delimited text.</summary>
    protected virtual byte Delimiter => 0;

    /// <summary>The rows in order. A batch is valid until the next, which uses its memory again.</summary>
    public virtual IEnumerable<RecordBatch> Read(Selection selection)
    {
        ColumnReaders columns = _columns = new ColumnReaders(this, selection.Slots, Texts(selection.Slots), Delimiter);
        int[] amounts = context.Options.Numeric.Count == 0
            ? []
            : [.. selection.Slots.Index().Where(slot => Lists(context.Options.Numeric, slot.Item.Column)).Select(slot => slot.Index)];
        foreach (RecordBatch batch in Read(selection, columns.Readers).DisposingEach())
        {
            foreach (int slot in amounts)
            {
                batch.Padded[slot] = 0;
            }

            yield return batch;
        }

        columns.Report();
    }

    /// <summary>
    /// Ranges that cover the rows in order, fixed by the file alone. Neighbours may be joined. Null if the format cannot be cut.
    /// </summary>
    public virtual IReadOnlyList<TableRange>? Cut() => null;

    /// <summary>Whether one of the names that the user gave means this column.</summary>
    public bool Lists(IEnumerable<string> names, int column) => names.Any(name => Header.Locate(name) == column);

    /// <summary>Which spellings of a feature are one value.</summary>
    public Matching MatchingOf(string name) =>
        Header.Find(name) is int column && (Header.IsCategorical(column) || Lists(context.Options.Exact, column))
            ? Matching.Exact
            : Matching.Codes;

    /// <summary>Such as "loans.csv, line 7, column 'age'".</summary>
    public string Place(long line, string column) => $"{Name}, {Unit} {line}, column {MessageText.Quote(column)}";

    /// <summary>The place of a column that the user named. Throws <see cref="InputException"/> if there is none.</summary>
    /// <param name="name">A name, "first", "last" or, where there is no header, a position.</param>
    /// <param name="role">What it is wanted for, such as "the label".</param>
    public int Require(string name, string role) => Header.Locate(name) ?? throw Lacks(name, role);

    /// <summary>The places of columns that a model or another file has. A near spelling may stand for only one of them.</summary>
    public int[] RequireEach(IReadOnlyList<string> names, string role)
    {
        int[] columns = [.. names.Select(name => Header.Find(name) ?? throw Lacks(name, role))];
        for (int i = 0; i < columns.Length; i++)
        {
            if (Header.NameOf(columns[i]) != names[i] && columns.AsSpan().Count(columns[i]) > 1)
            {
                throw new InputException(
                    $"{Name} has no column {MessageText.Quote(names[i])} ({role}). "
                    + $"{MessageText.Quote(Header.NameOf(columns[i]))} cannot stand for it, as it is needed for another.");
            }
        }

        return columns;
    }

    /// <summary>Throws <see cref="InputException"/> for a column that the first part lacks, which training would not see.</summary>
    public void RefuseColumnsBeyond(Header first)
    {
        string[] added =
            [.. Header.Names.Where((name, column) => first.Find(name) is null && !Header.IndexColumns.Contains(column))];
        if (added.Length > 0)
        {
            throw new InputException(
                $"{Name} has column {MessageText.List(added)}, which the first file lacks. "
                + "Add it to every part, or list the columns to learn from in data.features.");
        }
    }

    public InputException Lacks(string name, string role) =>
        new($"{Name} has no column {MessageText.Quote(name)} ({role}). {Header.Advise(name)}");

    /// <summary>The rows in order, with any text read by its slot's reader.</summary>
    protected abstract IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers);

    /// <summary>
    /// The cells that are stored as text, row by row with "" for the others, from which their notation is worked out. Null if
    /// there are none, or if the rows can be read only once.
    /// </summary>
    protected virtual IEnumerable<string[]>? Texts(Slot[] slots) => null;

    /// <summary>The header of the columns that hold single values, with a warning that names the others.</summary>
    protected Header Flat(IReadOnlyList<string> names, IReadOnlyList<string> nested, IEnumerable<string>? index = null)
    {
        if (nested.Count > 0)
        {
            Context.Diagnostics.Warn(
                "nested-column",
                $"{Name}: skipped column {MessageText.List(nested)}, as lists and records cannot be read.");
        }

        return new Header(names, Context, index: index) { Nested = nested };
    }
}
