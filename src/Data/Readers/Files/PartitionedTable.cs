using DistOpt.Data.Readers.Formats;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Files;

/// <summary>A file, with a column for each folder above it that is named key=value, as Hive, Spark, Arrow and DuckDB write them.</summary>
internal sealed class PartitionedTable : Table
{
    private const string NullValue = "__HIVE_DEFAULT_PARTITION__";

    private readonly Table _file;
    private readonly Table _folders;

    private PartitionedTable(Table file, (string Key, string? Value)[] partitions)
        : base(file.Context)
    {
        _file = file;
        _folders = new MemoryTable(Context, [.. partitions.Select(pair => pair.Key)], [[.. partitions.Select(pair => pair.Value)]]);
        Header = file.Header.With(_folders.Header.Names);
    }

    public override Header Header { get; }

    public override string Description => $"{_file.Description}, {string.Join(" and ", Facts)}";

    public override string Unit => _file.Unit;

    protected override IEnumerable<string> Facts => [$"with {Core.MessageText.List([.. _folders.Header.Names])} from the folders' names"];

    /// <summary>The table as it is, if no folder adds a column to it.</summary>
    /// <param name="table">One of the files.</param>
    /// <param name="path">Its path.</param>
    /// <param name="shared">
    /// How many folders all the files have in common. One of those may be any folder, such as seed=3, and gives a column only if
    /// that column is asked for.
    /// </param>
    public static Table Over(Table table, string path, int shared)
    {
        HashSet<string> wanted = path.Contains('=') ? HeaderSearch.Wanted(table.Context) : [];
        (string Key, string? Value)[] partitions =
        [
            .. Folders(path).Index()
                .Select(folder => (folder.Index, Parts: Array.ConvertAll(folder.Item.Split('=', 2), Uri.UnescapeDataString)))
                .Where(folder => folder.Parts is [[_, ..] key, _] && table.Header.Find(key) is null
                    && (folder.Index >= shared || wanted.Contains(Header.Fold(key))))
                .Select(folder => (Key: folder.Parts[0], Value: folder.Parts[1] == NullValue ? null : folder.Parts[1]))
                .Reverse().DistinctBy(partition => partition.Key).Reverse(),
        ];
        return partitions.Length == 0 || table.Header.IsSparse ? table : new PartitionedTable(table, partitions);
    }

    /// <summary>How many folders, from the root, the paths have in common.</summary>
    public static int SharedFolders(IReadOnlyList<string> paths)
    {
        string[] first = paths.Count == 0 ? [] : Folders(paths[0]);
        return paths.Select(path => first.AsSpan().CommonPrefixLength(Folders(path))).DefaultIfEmpty().Min();
    }

    public override IReadOnlyList<TableRange>? Cut() => _file.Cut();

    public override IEnumerable<RecordBatch> Read(Selection selection)
    {
        (Slot[] slots, int width) = (selection.Slots, _file.Header.Names.Count);
        int[] own = [.. Enumerable.Range(0, slots.Length).Where(slot => slots[slot].Column < width)];
        int[] added = [.. Enumerable.Range(0, slots.Length).Except(own)];
        Slot[] folders = Array.ConvertAll(added, slot => slots[slot] with { Column = slots[slot].Column - width });
        foreach ((RecordBatch constants, RecordBatch rows) in
            from constants in _folders.Read(new Selection(folders))
            from rows in _file.Read(selection with { Slots = Array.ConvertAll(own, slot => slots[slot]) })
            select (constants, rows))
        {
            using var batch = new RecordBatch(slots.Length) { Offset = rows.Offset };
            rows.Lines.Span.CopyTo(batch.Lines.Extend(rows.Rows));
            batch.Cells.Extend(rows.Rows * slots.Length);
            Place(rows, own, batch);
            Repeat(constants, added, batch);
            yield return batch;
        }
    }

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers) => Read(selection);

    private static string[] Folders(string path) => path.Split('/', Path.DirectorySeparatorChar)[..^1];

    // The words keep their order, so the cells that point to them stay as they are.
    private static void Place(RecordBatch rows, int[] slots, RecordBatch batch)
    {
        batch.Words.AddRange(rows.Words.Select(word => word with { Slot = slots[word.Slot] }));
        for (int i = 0; i < slots.Length; i++)
        {
            (batch.Irregular[slots[i]], batch.Padded[slots[i]]) = (rows.Irregular[i], rows.Padded[i]);
        }

        for (int row = 0; row < rows.Rows; row++)
        {
            Span<double> from = rows.Row(row), to = batch.Row(row);
            for (int i = 0; i < slots.Length; i++)
            {
                to[slots[i]] = from[i];
            }
        }
    }

    private static void Repeat(RecordBatch constants, int[] slots, RecordBatch batch)
    {
        for (int i = 0; i < slots.Length; i++)
        {
            double cell = constants.Cells[i];
            cell = constants.WordAt(cell) is Word word ? batch.Add(word with { Slot = slots[i] }) : batch.Number(slots[i], cell);
            batch.Padded[slots[i]] = constants.Padded[i] * batch.Rows;
            for (int row = 0; row < batch.Rows; row++)
            {
                batch.Row(row)[slots[i]] = cell;
            }
        }
    }
}
