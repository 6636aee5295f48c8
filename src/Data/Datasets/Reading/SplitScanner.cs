using System.Runtime.CompilerServices;
using DistOpt.Core.Requirements;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>One split's rows, which wait to be encoded.</summary>
/// <param name="Context">How they were read.</param>
/// <param name="Spool">Where they wait.</param>
/// <param name="FirstRow">The number of the first among all of its source's.</param>
/// <param name="Drafts">How many provisional strata they have.</param>
internal sealed record ScannedRows(ScanContext Context, RowSpool Spool, long FirstRow, int Drafts);

/// <summary>
/// The pass over one split of the user's files, on any route: finds each row's part, stratum and weight, tallies the features, and
/// spools the rows. <see cref="ScanTotals"/> adds up what the splits' scanners find.
/// </summary>
internal sealed class SplitScanner
{
    private static readonly NumberRule Weight =
        new("weight", 1e-30, 1e30, "Give a positive number between 1e-30 and 1e30, or 0 to leave the row out.");

    private readonly ScanContext _context;
    private readonly ColumnRoles _roles;
    private readonly Partition _partition;
    private readonly long _firstRow;
    private readonly RowSpool _spool;
    private readonly RowTally _tally = new();
    private readonly StratumCollector _strata;
    private readonly SplitColumns _splitColumns;
    private readonly RowSplitter? _splitter;
    private readonly TableStatistics? _statistics;
    private readonly EncodingMonitor? _monitor;
    private readonly AmountReader? _amounts;

    /// <param name="context">What is being read.</param>
    /// <param name="spool">Where the rows are to wait.</param>
    /// <param name="firstRow">The number of the first row among all of the source's.</param>
    /// <param name="statistics">Empty; null where there is an encoder.</param>
    public SplitScanner(ScanContext context, RowSpool spool, long firstRow, TableStatistics? statistics)
    {
        (_context, _roles, _partition) = (context, context.Roles, context.Partition);
        (_spool, _firstRow, _statistics) = (spool, firstRow, statistics);
        _strata = context.CreateStrata();
        _splitColumns = new SplitColumns(_roles, context.Plan.Data.HoldoutSlice);
        _splitter = RowSplitter.IsNeeded(context) ? new RowSplitter(context, _splitColumns, _tally) : null;
        _amounts = _roles.IsRegression ? new AmountReader(_roles, context.Plan.Data) : null;
        _monitor = context.Encoder is null ? null : new EncodingMonitor(context.Encoder.Binding);
    }

    /// <summary>Takes the next of the batches that <see cref="ScanContext.Read"/> gives.</summary>
    public void Take(RecordBatch batch, Table table)
    {
        using var tags = new PooledList<RowTag>();
        Tag(batch, table, tags);
        _spool.Add(batch, tags.Span);
        _monitor?.Observe(batch, table, row => tags[row].Draft >= 0);
        _statistics?.Add(batch, table, row => tags[row].IsIn(Part.Train));
        if (_statistics is { IsFirstSplit: true })
        {
            // No earlier rows can change the verdict, and a file that cannot be cut may be long.
            _statistics.RefuseOverflow();
        }

        _tally.SparseValues += batch.SparseIndices.Count;
        if (_context.IsTraining)
        {
            ExtendHead(batch, table, tags);
        }
    }

    public (ScanReply Reply, ScannedRows Rows) Finish() => (
        new ScanReply(
            _tally, _strata.Drafts, _strata.Tallies(), Array.ConvertAll(_splitColumns.Keys, key => key.Tally), _statistics?.ToTally(),
            _monitor?.Tally),
        new ScannedRows(_context, _spool, _firstRow, _strata.Drafts.Count));

    [MethodImpl(Jit.Hot)]
    private void Tag(RecordBatch batch, Table table, PooledList<RowTag> tags)
    {
        int features = _context.FeatureSlots;
        _strata.Begin(batch);
        _splitter?.Begin(batch);
        for (int row = 0; row < batch.Rows; row++)
        {
            tags.Add(TagRow(batch, row, batch.Row(row)[features..], _firstRow + _tally.Rows++, table));
        }
    }

    [MethodImpl(Jit.Hot)]
    private RowTag TagRow(RecordBatch batch, int row, ReadOnlySpan<double> cells, long number, Table table)
    {
        if (_roles.LacksLabel(batch, cells[0]))
        {
            _tally.Unlabelled++;
            _tally.FirstUnlabelled ??= table.Place(batch.Lines[row], _roles.Label);
            if (!_roles.KeepsUnlabelled)
            {
                return RowTag.Dropped;
            }
        }

        float weight = _roles.WeightAt < 0 ? 1
            : cells[_roles.WeightAt] == 0 ? 0
            : (float)Weight.Require(batch, row, cells[_roles.WeightAt], table, _context.Plan.Data.Weight!);
        if (weight == 0)
        {
            _tally.Weightless++;
            return RowTag.Dropped;
        }

        (Part, byte, long)? place = _splitter is null ? (_partition.Of(number), 0, 0) : _splitter.Place(batch, row, cells, number, table);
        if (place is not var (part, slice, cluster))
        {
            return RowTag.Dropped;
        }

        _amounts?.Check(batch, row, cells, table);
        _roles.Memberships?.Check(batch, row, cells[_roles.MembershipsAt..], table);
        if (_roles.BaseScoreAt >= 0)
        {
            _roles.BaseScale.Check(batch, row, cells[_roles.BaseScoreAt], table, _context.Plan.Data.BaseScore!);
        }

        if (_amounts is not null && part == Part.Train && !double.IsNaN(cells[0]))
        {
            _tally.Labels.Add(AmountReader.Read(_roles, cells), weight, _roles.Keys.Amounts[0].Metric.IsQuantileLoss());
        }

        var tag = new RowTag(_strata.Find(batch, row, cells, table), weight, part, slice);
        RowPrices prices = _strata.HasPrices ? _strata.ReadPrices(tag.Draft, batch, row, cells, table) : default;
        if (part == Part.Certification && _context.Clusters != Clustering.None)
        {
            // It is counted there at the end, if it is the row chosen for its cluster.
            _splitter!.Offer(cluster, number, tag, prices);
            if (!_context.KeepsCertificationRows)
            {
                return tag;
            }

            tag = tag with { Part = Part.Train };
        }

        _strata.Drafts[tag.Draft].Count(tag, prices);
        _roles.Memberships?.Count(cells[_roles.MembershipsAt..], tag, _strata.Drafts[tag.Draft]);
        return tag;
    }

    // The rows are chosen by their own cells, so that an audit, whose rules and splits differ, chooses the same ones.
    private void ExtendHead(RecordBatch batch, Table table, PooledList<RowTag> tags)
    {
        (FileHead head, int features) = (FileHead.Last(_tally.Heads, table.File?.Path ?? ""), _context.FeatureSlots);
        for (int row = 0; row < batch.Rows && !head.IsFull; row++)
        {
            ReadOnlySpan<double> roles = batch.Row(row)[features..];
            if (!_roles.LacksLabel(batch, roles[0]) && (_roles.WeightAt < 0 || roles[_roles.WeightAt] != 0))
            {
                head.Add(batch, row, features, tags[row].IsIn(Part.Train));
            }
        }
    }
}
