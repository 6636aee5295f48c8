using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// The one pass over the user's files: finds each row's part, stratum and weight, tallies the features, and spools the rows.
/// On a cluster each split has a scanner of its own, and the coordinator's merges what they find.
/// </summary>
internal sealed class IngestScanner(IngestPlan plan, Spool spool, CancellationToken cancellation) : IDisposable
{
    private const double LeastWeight = 1e-30;
    private const double GreatestWeight = 1e30;

    private ColumnRoles? _roles;
    private StratumCollector? _strata;
    private TableStatistics? _statistics;
    private SourceScan _scan = null!;

    public ReadDiagnostics Diagnostics { get; } = new();

    public List<DataFile> Files { get; } = [];

    public RowSpool Spool { get; } = new(spool);

    public ColumnRoles Roles => _roles!;

    public StratumCollector Strata => _strata!;

    public TableStatistics Statistics => _statistics!;

    /// <summary>The columns to tally; chosen from the first file unless set.</summary>
    public FeatureChoice? Choice { get; set; }

    /// <summary>With an entity: the numbers of the rows that count towards the certificate, one for each entity.</summary>
    public HashSet<long> CertificationRows { get; } = [];

    /// <summary>How many sparse entries were read.</summary>
    public long SparseValues { get; private set; }

    /// <summary>Of the source that is being read.</summary>
    public long RowsRead => _scan.NextRow;

    /// <summary>Has other silos do the reading; null to do it here.</summary>
    public SplitIngest? Cluster { get; init; }

    /// <summary>Reads one role's files: for an encoder that is already fitted or, if that is null, to fit one to them.</summary>
    public void Read(TableSource source, string role, FeatureEncoder? encoder)
    {
        _scan = new SourceScan(role, plan.PartitionOf(role), encoder)
        {
            TestEntities = role == Split.TrainName ? TestEntities.Find(plan, source, cancellation) : [],
        };
        IEnumerable<Table> tables = source.Open(ColumnRoles.Inform(encoder?.Reading ?? ReadHints.None, plan), Diagnostics);
        if (Cluster is null)
        {
            ReadTables(tables, isWholeInput: true);
        }
        else if (tables.Select(Meet).Any())
        {
            Cluster.Scan(this, role);
        }

        Conclude(source.Name, _scan);
        _scan.Monitor?.Report(source.Name, Diagnostics);
    }

    /// <summary>Reads one split, and writes what <see cref="MergeFrom"/> needs. Afterwards only the rows and the drafts are kept.</summary>
    /// <param name="split">The rows.</param>
    /// <param name="role">Which files they come from.</param>
    /// <param name="encoder">Null if it is yet to be fitted.</param>
    /// <param name="columns">As the first training file has them.</param>
    /// <param name="firstRow">The number of the first row among all of the role's.</param>
    /// <param name="reply">Takes the statistics.</param>
    public void ReadSplit(
        SplitSource split, string role, FeatureEncoder? encoder, (ColumnRoles Roles, Slot[] Slots) columns, long firstRow, WireWriter reply)
    {
        _roles = columns.Roles;
        _strata = new StratumCollector(columns.Roles, columns.Slots);
        _scan = new SourceScan(role, plan.PartitionOf(role), encoder) { NextRow = firstRow };
        ReadTables(split.Open(ReadHints.None, Diagnostics), isWholeInput: false);
        reply.Value(_scan.HasMetTable);
        Diagnostics.WriteTo(reply);
        if (_scan.HasMetTable)
        {
            reply.Value((_scan.NextRow - firstRow, _scan.Unlabelled, _scan.Weightless, SparseValues));
            reply.OptionalText(_scan.FirstUnlabelled);
            _scan.Splitter?.WriteTo(reply);
            _scan.Monitor?.WriteTo(reply);
            _statistics?.WriteTo(reply);
            Strata.WriteTo(reply);
        }

        _statistics = null;
    }

    /// <summary>Adds what the scanner of the next split found, and gives what that split holds of each of its own drafts.</summary>
    public DraftShare[] MergeFrom(WireReader reply)
    {
        bool hasTable = reply.Value<bool>();
        Diagnostics.MergeFrom(reply);
        if (!hasTable)
        {
            return [];
        }

        (long rows, long unlabelled, long weightless, long sparseValues) = reply.Value<(long, long, long, long)>();
        _scan.NextRow += rows;
        _scan.Unlabelled += unlabelled;
        _scan.Weightless += weightless;
        SparseValues += sparseValues;
        _scan.FirstUnlabelled = reply.OptionalTextUnless(_scan.FirstUnlabelled);
        _scan.Splitter?.MergeFrom(reply);
        _scan.Monitor?.MergeFrom(reply);
        if (_scan.Encoder is null)
        {
            Statistics.MergeFrom(reply);
            RefuseOverflow();
        }

        return Strata.MergeFrom(reply);
    }

    public void Dispose() => Spool.Dispose();

    // Settles whatever the first table decides, and gives this one's columns for the roles.
    private Slot[] Meet(Table table)
    {
        _roles ??= new ColumnRoles(plan.Data, plan.Keys, table);
        Slot[] roles = Roles.Slots(table);
        _strata ??= new StratumCollector(Roles, roles);
        _scan.HasMetTable = true;
        if (plan.Data is not { Entity: null, HoldoutSlice: null })
        {
            _scan.Splitter ??= new RowSplitter(plan, _scan.Partition, new SplitColumns(Roles, plan.Data.HoldoutSlice), _scan.TestEntities);
        }

        if (_scan.Encoder is null)
        {
            Choice ??= Roles.ChooseFeatures(table);
            _statistics ??= new TableStatistics([.. Choice.Names.Select(name => new ColumnStatistics(name, table.MatchingOf(name)))]);
        }

        return roles;
    }

    // The batches hold the features and then the roles.
    private IEnumerable<RecordBatch> Batches(Table table, Slot[] roles)
    {
        if (_scan.Encoder is { } encoder)
        {
            return encoder.Read(table, roles);
        }

        if (table.Header.IsSparse != Roles.Header.IsSparse)
        {
            throw new InputException($"{table.Name} is not in the format of the files before it. LIBSVM cannot be mixed with tables.");
        }

        IEnumerable<Slot> features = Choice!.Names.Select(name => new Slot(
            table.Header.Find(name) ?? throw table.Lacks(name, "which the first file has"), Choice.AsText.Contains(name)));
        return table.Read(new Selection([.. features, .. roles], Choice.SparseExcept is not null));
    }

    private void ReadTables(IEnumerable<Table> tables, bool isWholeInput)
    {
        using var tags = new PooledList<RowTag>();
        (long bytesBefore, long split) = (0, -1);
        foreach (Table table in tables)
        {
            Slot[] roles = Meet(table);
            Task<string>? hash = table.File is null || !isWholeInput ? null : Task.Run(() => table.File.Hash(cancellation));
            foreach (RecordBatch batch in Batches(table, roles))
            {
                using (batch)
                {
                    cancellation.ThrowIfCancellationRequested();
                    long position = bytesBefore + batch.Offset;
                    if (isWholeInput && InputSplit.KeyAt(position, plan.SplitBytes) != split)
                    {
                        split = InputSplit.KeyAt(position, plan.SplitBytes);
                        Strata.EndSplit();
                        _statistics?.EndSplit();
                    }

                    Take(batch, batch.Width - roles.Length, table, tags);

                    // One split alone cannot tell a column of too many categories from one of ids.
                    if (isWholeInput)
                    {
                        RefuseOverflow();
                        plan.Progress?.Invoke(new ReadProgress(RowsRead, position));
                    }
                }
            }

            if (hash is not null)
            {
                Files.Add(new DataFile(_scan.Role, Path.GetFileName(table.File!.Path), hash.GetAwaiter().GetResult()));
                bytesBefore += table.File.Length;
            }
        }
    }

    private void Take(RecordBatch batch, int features, Table table, PooledList<RowTag> tags)
    {
        Tag(batch, features, table, _scan, tags);

        // Spooling reads the cells in order, which brings them into the cache faster than the tally's strides would.
        Spool.Add(batch, tags.Span);
        if (_scan.Monitor is { } monitor)
        {
            monitor.Observe(batch, table, row => tags[row].Draft >= 0);
        }
        else
        {
            Statistics.Add(batch, table, row => tags[row].IsIn(Part.Train));
        }

        SparseValues += batch.SparseIndices.Count;
    }

    private void RefuseOverflow()
    {
        if (_statistics?.Overflowing() is ColumnStatistics column)
        {
            throw EncoderFit.TooManyCategories(column);
        }
    }

    [MethodImpl(Jit.Hot)]
    private void Tag(RecordBatch batch, int features, Table table, SourceScan scan, PooledList<RowTag> tags)
    {
        tags.Count = 0;
        Strata.Begin(batch);
        scan.Splitter?.Begin(batch);
        for (int row = 0; row < batch.Rows; row++, scan.NextRow++)
        {
            tags.Add(TagRow(batch, row, batch.Row(row)[features..], table, scan));
        }
    }

    [MethodImpl(Jit.Hot)]
    private RowTag TagRow(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table, SourceScan scan)
    {
        if (RecordBatch.WordIndex(cells[0]) < 0 && Roles.HasLabel)
        {
            scan.Unlabelled++;
            scan.FirstUnlabelled ??= table.Place(batch.Lines[row], Roles.Label);
            return RowTag.Dropped;
        }

        float weight = Roles.WeightAt < 0 ? 1 : Weight(batch, row, cells[Roles.WeightAt], table);
        if (weight == 0)
        {
            scan.Weightless++;
            return RowTag.Dropped;
        }

        (Part, byte, long)? place = scan.Splitter is null
            ? (scan.Partition.Of(scan.NextRow), 0, 0)
            : scan.Splitter.Place(batch, row, cells, scan.NextRow, table);
        if (place is not var (part, slice, entity))
        {
            return RowTag.Dropped;
        }

        var tag = new RowTag(Strata.Find(batch, row, cells, table), weight, part, slice);
        RowPrices prices = Strata.HasPrices ? Strata.ReadPrices(tag.Draft, batch, row, cells, table) : default;
        if (part == Part.Certification && Strata.HasEntity)
        {
            // It is counted there at the end, if it is the row chosen for its entity.
            scan.Splitter!.Offer(entity, scan.NextRow, tag, prices);
            if (!plan.KeepsCertificationRows)
            {
                return tag;
            }

            tag = tag with { Part = Part.Train };
        }

        Strata.Count(tag, prices);
        return tag;
    }

    private float Weight(RecordBatch batch, int row, double cell, Table table)
    {
        if (cell is 0 or (>= LeastWeight and <= GreatestWeight))
        {
            return (float)cell;
        }

        string problem = batch.WordAt(cell) switch
        {
            { Kind: CellKind.UnclearNumber } word => word.Objection("a number"),
            Word word => $"the weight {MessageText.Quote(word.Text)} is not a number.",
            _ => double.IsNaN(cell) ? "the weight is missing." : $"the weight is {TextKey.Spell(cell)}.",
        };
        throw new InputException(
            $"{table.Place(batch.Lines[row], plan.Data.Weight!)}: {problem} Give a positive number between 1e-30 and 1e30, or 0 to "
            + "leave the row out.");
    }

    private void Conclude(string source, SourceScan scan)
    {
        if (scan.NextRow == scan.Unlabelled + scan.Weightless)
        {
            throw new InputException(
                scan.NextRow == 0 ? $"{source} has no rows of data."
                : scan.Weightless > 0
                    ? $"{source}: every weight in column {MessageText.Quote(plan.Data.Weight!)} is 0. Give some row a weight."
                : $"{source}: no row has a value in the label column {MessageText.Quote(Roles.Label)}.");
        }

        scan.Splitter?.Conclude(source, Strata, CertificationRows, Diagnostics);
        if (plan.Data.Costs is not null && !plan.Keys.CountsCost && plan.Encoder is null)
        {
            Diagnostics.Warn("unused-costs", "The job gives costs, but nothing uses them. Add 'minimize: cost', or a bound on cost.");
        }

        if (scan.Unlabelled > 0)
        {
            Diagnostics.Warn(
                "unlabelled-rows",
                $"Left out {MessageText.Count(scan.Unlabelled, "row")} with no label (first: {scan.FirstUnlabelled}).");
        }

        if (scan.Weightless > 0)
        {
            Diagnostics.Note($"{source}: left out {MessageText.Count(scan.Weightless, "row")} of weight 0.");
        }
    }

    private sealed class SourceScan(string role, Partition partition, FeatureEncoder? encoder)
    {
        public string Role => role;

        public FeatureEncoder? Encoder => encoder;

        public EncodingMonitor? Monitor { get; } = encoder is null ? null : new(encoder.Binding);

        public HashSet<long> TestEntities { get; init; } = [];

        public bool HasMetTable { get; set; }

        public Partition Partition => partition;

        public RowSplitter? Splitter { get; set; }

        public long NextRow { get; set; }

        public long Unlabelled { get; set; }

        public long Weightless { get; set; }

        public string? FirstUnlabelled { get; set; }
    }
}
