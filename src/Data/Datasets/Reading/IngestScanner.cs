using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// The one pass over the user's files: finds each row's part, stratum and weight, tallies the features, and spools the rows.
/// </summary>
internal sealed class IngestScanner(IngestPlan plan, string folder, CancellationToken cancellation) : IDisposable
{
    private const double LeastWeight = 1e-30;
    private const double GreatestWeight = 1e30;

    private ColumnRoles? _roles;
    private StratumCollector? _strata;
    private TableStatistics? _statistics;

    public ReadDiagnostics Diagnostics { get; } = new();

    public List<DataFile> Files { get; } = [];

    public RowSpool Spool { get; } = new(folder);

    public ColumnRoles Roles => _roles!;

    public StratumCollector Strata => _strata!;

    public TableStatistics Statistics => _statistics!;

    /// <summary>The columns to tally; chosen from the first file unless set.</summary>
    public FeatureChoice? Choice { get; set; }

    /// <summary>With an entity: the numbers of the rows that count towards the certificate, one for each entity.</summary>
    public HashSet<long> CertificationRows { get; } = [];

    /// <summary>How many sparse entries were read.</summary>
    public long SparseValues { get; private set; }

    /// <summary>Reads the training files to fit an encoder to them.</summary>
    public void ReadToFit(TableSource source, Partition partition) => Read(
        source, "train", partition, ReadHints.None,
        (table, roles) =>
        {
            Choice ??= Roles.ChooseFeatures(table);
            _statistics ??= new TableStatistics([.. Choice.Names.Select(name => new ColumnStatistics(name, table.MatchingOf(name)))]);
            if (table.Header.IsSparse != Roles.Header.IsSparse)
            {
                throw new InputException(
                    $"{table.Name} is not in the format of the files before it. LIBSVM cannot be mixed with tables.");
            }

            IEnumerable<Slot> features = Choice.Names.Select(name => new Slot(
                table.Header.Find(name) ?? throw table.Lacks(name, "which the first file has"), Choice.AsText.Contains(name)));
            return (table.Read(new Selection([.. features, .. roles], Choice.SparseExcept is not null)), Choice.Names.Count);
        },
        (batch, table, tags) =>
        {
            Statistics.Add(batch, table, row => tags[row].IsIn(Part.Train));
            if (Statistics.Overflowing() is ColumnStatistics column)
            {
                throw EncoderFit.TooManyCategories(column);
            }
        });

    /// <summary>Reads files for an encoder that is already fitted.</summary>
    public void ReadFor(FeatureEncoder encoder, TableSource source, string role, Partition partition)
    {
        var watch = new EncodingMonitor(encoder.Binding);
        Read(
            source, role, partition, encoder.Reading,
            (table, roles) => (encoder.Read(table, roles), encoder.ColumnNames.Count),
            (batch, table, tags) => watch.Observe(batch, table, row => tags[row].Draft >= 0));
        watch.Report(source.Name, Diagnostics);
    }

    public void Dispose() => Spool.Dispose();

    private void Read(
        TableSource source, string role, Partition partition, ReadHints hints,
        Func<Table, Slot[], (IEnumerable<RecordBatch> Batches, int Features)> open, Action<RecordBatch, Table, PooledList<RowTag>> observe)
    {
        var progress = new Progress(partition);
        HashSet<long> testEntities = role == Split.TrainName ? TestEntities.Find(plan, source, cancellation) : [];
        using var tags = new PooledList<RowTag>();
        hints = ColumnRoles.Inform(hints, plan.Data, plan.Keys);
        foreach (Table table in source.Open(hints, Diagnostics))
        {
            _roles ??= new ColumnRoles(plan.Data, plan.Keys, table);
            Slot[] roles = Roles.Slots(table);
            _strata ??= new StratumCollector(Roles, roles);
            if (plan.Data is not { Entity: null, HoldoutSlice: null })
            {
                progress.Splitter ??= new RowSplitter(plan, partition, new SplitColumns(Roles, plan.Data.HoldoutSlice), testEntities);
            }

            Task<string>? hash = table.File is null ? null : Task.Run(() => table.File.Hash(cancellation));
            (IEnumerable<RecordBatch> batches, int features) = open(table, roles);
            foreach (RecordBatch batch in batches)
            {
                using (batch)
                {
                    cancellation.ThrowIfCancellationRequested();
                    Tag(batch, features, table, progress, tags);
                    observe(batch, table, tags);
                    Spool.Add(batch, tags.Span);
                    SparseValues += batch.SparseIndices.Count;
                }
            }

            if (hash is not null)
            {
                Files.Add(new DataFile(role, Path.GetFileName(table.File!.Path), hash.GetAwaiter().GetResult()));
            }
        }

        Conclude(source.Name, progress);
    }

    [MethodImpl(Jit.Hot)]
    private void Tag(RecordBatch batch, int features, Table table, Progress progress, PooledList<RowTag> tags)
    {
        tags.Count = 0;
        Strata.Begin(batch);
        progress.Splitter?.Begin(batch);
        for (int row = 0; row < batch.Rows; row++, progress.Rows++)
        {
            tags.Add(TagRow(batch, row, batch.Row(row)[features..], table, progress));
        }
    }

    [MethodImpl(Jit.Hot)]
    private RowTag TagRow(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table, Progress progress)
    {
        if (RecordBatch.WordIndex(cells[0]) < 0 && Roles.HasLabel)
        {
            progress.Unlabelled++;
            progress.FirstUnlabelled ??= table.Place(batch.Lines[row], Roles.Label);
            return RowTag.Dropped;
        }

        float weight = Roles.WeightAt < 0 ? 1 : Weight(batch, row, cells[Roles.WeightAt], table);
        if (weight == 0)
        {
            progress.Weightless++;
            return RowTag.Dropped;
        }

        (Part, byte, long)? place = progress.Splitter is null
            ? (progress.Partition.Of(progress.Rows), 0, 0)
            : progress.Splitter.Place(batch, row, cells, progress.Rows, table);
        if (place is not var (part, slice, entity))
        {
            return RowTag.Dropped;
        }

        var tag = new RowTag(Strata.Find(batch, row, cells, table), weight, part, slice);
        RowPrices prices = Strata.HasPrices ? Strata.ReadPrices(tag.Draft, batch, row, cells, table) : default;
        if (part == Part.Certification && Strata.HasEntity)
        {
            // It is counted there at the end, if it is the row chosen for its entity.
            progress.Splitter!.Offer(entity, progress.Rows, tag, prices);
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

    private void Conclude(string source, Progress progress)
    {
        if (progress.Rows == progress.Unlabelled + progress.Weightless)
        {
            throw new InputException(
                progress.Rows == 0 ? $"{source} has no rows of data."
                : progress.Weightless > 0
                    ? $"{source}: every weight in column {MessageText.Quote(plan.Data.Weight!)} is 0. Give some row a weight."
                : $"{source}: no row has a value in the label column {MessageText.Quote(Roles.Label)}.");
        }

        progress.Splitter?.Conclude(source, Strata, CertificationRows, Diagnostics);
        if (plan.Data.Costs is not null && !plan.Keys.CountsCost && plan.Encoder is null)
        {
            Diagnostics.Warn("unused-costs", "The job gives costs, but nothing uses them. Add 'minimize: cost', or a bound on cost.");
        }

        if (progress.Unlabelled > 0)
        {
            Diagnostics.Warn(
                "unlabelled-rows",
                $"Left out {MessageText.Count(progress.Unlabelled, "row")} with no label (first: {progress.FirstUnlabelled}).");
        }

        if (progress.Weightless > 0)
        {
            Diagnostics.Note($"{source}: left out {MessageText.Count(progress.Weightless, "row")} of weight 0.");
        }
    }

    private sealed class Progress(Partition partition)
    {
        public Partition Partition => partition;

        public RowSplitter? Splitter { get; set; }

        public long Rows { get; set; }

        public long Unlabelled { get; set; }

        public long Weightless { get; set; }

        public string? FirstUnlabelled { get; set; }
    }
}
