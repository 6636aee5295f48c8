using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>A column to read.</summary>
/// <param name="Column">Its place in the table.</param>
/// <param name="AsText">Whether numbers too must keep their spelling, as labels and categories do.</param>
internal readonly record struct Slot(int Column, bool AsText);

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
    public MissingWords Missing { get; } = MissingWords.Of(Options.Missing ?? Hints.Missing);

    public InputException Error(long line, string problem) => new($"{Name}, line {line}: {problem}");
}

/// <summary>One open file, or the caller's rows. A reader of a new format derives from this or from <c>RowTable</c>.</summary>
internal abstract class Table(TableContext context)
{
    public TableContext Context => context;

    public string Name => context.Name;

    public abstract Header Header { get; }

    /// <summary>
    /// The format and what was detected of it, such as "semicolon-separated, decimal commas". Complete after reading.
    /// </summary>
    public abstract string Description { get; }

    /// <summary>Null for rows in memory.</summary>
    public InputFile? File { get; init; }

    /// <summary>What <see cref="RecordBatch.Lines"/> counts.</summary>
    protected virtual string Unit => "line";

    /// <summary>The rows in order. The caller disposes of each batch, so that its memory is used again.</summary>
    public abstract IEnumerable<RecordBatch> Read(Selection selection);

    /// <summary>Such as "loans.csv, line 7, column 'age'".</summary>
    public string Place(long line, string column) => $"{Name}, {Unit} {line}, column {MessageText.Quote(column)}";

    /// <summary>The place of a column that the user named. Throws <see cref="InputException"/> if there is none.</summary>
    /// <param name="name">A name, "first", "last" or, where there is no header, a position.</param>
    /// <param name="role">What it is wanted for, such as "the label".</param>
    public int Require(string name, string role) => Header.Locate(name) ?? throw Lacks(name, role);

    public InputException Lacks(string name, string role) =>
        new($"{Name} has no column {MessageText.Quote(name)} ({role}). {Header.Advise(name)}");
}
