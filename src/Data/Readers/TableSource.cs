using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Formats;

namespace DistOpt.Data.Readers;

/// <summary>Where a table's rows come from: files, standard input or the caller's memory.</summary>
internal abstract class TableSource
{
    /// <summary>For messages.</summary>
    public abstract string Name { get; }

    /// <summary>Paths, globs and folders, read as one table; "-" is standard input.</summary>
    public static TableSource FromFiles(IReadOnlyList<string> patterns, ReadOptions options) =>
        new FileSource(Expand(patterns), options);

    /// <summary>Rows of numbers, text, booleans, dates and nulls. Enumerated once per read, and the array may be reused.</summary>
    public static TableSource FromRows(string name, IReadOnlyList<string> columns, IEnumerable<object?[]> rows, bool oneByOne = false) =>
        new RowSource(name, columns, rows, oneByOne);

    /// <summary>
    /// The files that the patterns name, in reading order. Throws <see cref="InputException"/> if one names none.
    /// </summary>
    public static IReadOnlyList<string> Expand(IReadOnlyList<string> patterns) =>
        DatabricksCommits.KeepLive([.. patterns.SelectMany(FilePatterns.Expand)]);

    /// <summary>Opens the parts in turn. Each is valid until the next.</summary>
    public abstract IEnumerable<Table> Open(ReadHints hints, ReadDiagnostics diagnostics);

    /// <summary>A look at some columns beside the main pass, which reports whatever there is to say of the files.</summary>
    public IEnumerable<(Table Table, RecordBatch Batch)> Skim(ReadHints hints, Func<Table, Slot[]> slotsOf) =>
        Open(hints, new ReadDiagnostics()).SelectMany(table => table.Read(new Selection(slotsOf(table))), (table, batch) => (table, batch));

    private sealed class RowSource(string name, IReadOnlyList<string> columns, IEnumerable<object?[]> rows, bool oneByOne) : TableSource
    {
        public override string Name => name;

        public override IEnumerable<Table> Open(ReadHints hints, ReadDiagnostics diagnostics) =>
            [new MemoryTable(new TableContext(name, ReadOptions.Detect, hints, diagnostics), columns, rows) { IsOneByOne = oneByOne }];
    }
}
