using System.Runtime.CompilerServices;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Assigns rows to parts and folds when the job has a holdout slice, a time column or clusters. A cluster is an entity's rows, or the
/// copies of one row. All of them share a part and, unless time decides it, a fold. Only one counts towards a certificate, chosen by
/// the seed and the rows' numbers alone, so that the rows which are counted are independent.
/// </summary>
/// <param name="context">What is being read.</param>
/// <param name="columns">Reads the rows' cells.</param>
/// <param name="tally">Takes what became of them.</param>
internal sealed class RowSplitter(ScanContext context, SplitColumns columns, RowTally tally)
{
    // Random streams: Partition uses -1 and ShardPlan -2.
    private const long FoldStream = -3;
    private const long SampleStream = -4;
    private const long AnonymousStream = -5;

    private readonly Partition _partition = context.Partition;
    private readonly bool _countsTimes = context is { Round.Periods: null, Plan.IsAudit: false };
    private readonly List<long> _rowHashes = [];

    public static bool IsNeeded(ScanContext context) =>
        context.Clusters != Clustering.None || context.Plan.Data is not { HoldoutSlice: null, Time: null };

    public void Begin(RecordBatch batch)
    {
        columns.Begin(batch);
        if (context.Clusters == Clustering.Copies)
        {
            Binding binding = context.Encoder?.Binding ?? context.Round.Copies!;
            using var rows = new EncodedRows(binding.Encoder.Layout);
            binding.Encode(batch, rows);
            _rowHashes.Clear();
            _rowHashes.AddRange(Enumerable.Range(0, batch.Rows).Select(row => (long)rows.Hash(row)));
        }
    }

    /// <summary>The row's part, fold slice and cluster; null if it must be left out.</summary>
    /// <param name="batch">The batch.</param>
    /// <param name="row">The row in it.</param>
    /// <param name="cells">Its cells for <see cref="ColumnRoles.Slots"/>.</param>
    /// <param name="number">Its number in the source, from 0.</param>
    /// <param name="table">Its file.</param>
    [MethodImpl(Jit.Hot)]
    public (Part Part, byte Slice, long Cluster)? Place(RecordBatch batch, int row, ReadOnlySpan<double> cells, long number, Table table)
    {
        double? time = context.Roles.TimeAt < 0 ? null : TimeOf(batch, row, cells[context.Roles.TimeAt], table);
        long cluster = context.Clusters switch
        {
            Clustering.None => number,
            Clustering.Copies => _rowHashes[row],
            _ => columns.EntityOf(batch, cells) ?? Anonymous(number, table, batch.Lines[row]),
        };
        if (columns.Keys.Length > 0 && columns.IsInHoldoutSlice(batch, row, cells, table))
        {
            tally.InHoldoutSlice++;
            return (Part.Test, 0, cluster);
        }

        if (context.TestEntities.Count > 0 && context.TestEntities.Contains(cluster))
        {
            tally.Overlapping++;
            return null;
        }

        Part part = _partition.Of(cluster);
        if (context.Clusters != Clustering.None && (part == Part.Train || context.KeepsCertificationRows))
        {
            tally.ClusterSizes.Add((ulong)cluster, 1, (rows, more) => rows + more);
        }

        if (time is null)
        {
            return (part, (byte)new CounterRng(context.Plan.Seed, cluster, FoldStream).Below(ShardRows.Slices), cluster);
        }

        if (part == Part.Train && _countsTimes)
        {
            tally.Times.Add(TimeHistogram.KeyOf(time.Value));
        }

        return (part, context.Round.Periods?.Of(time.Value) ?? 0, cluster);
    }

    /// <summary>Offers a row to stand for its cluster in the certificate. Each of the cluster's rows has the same chance.</summary>
    public void Offer(long cluster, long number, RowTag tag, RowPrices prices)
    {
        tally.Offered++;
        var candidate = new CertificateCandidate(new CounterRng(context.Plan.Seed, number, SampleStream).Next(), number, tag, prices);
        tally.Candidates.Add((ulong)cluster, candidate, CertificateCandidate.Lower);
    }

    private long Anonymous(long number, Table table, long line)
    {
        tally.Anonymous++;
        tally.FirstAnonymous ??= table.Place(line, context.Plan.Data.Entity!);
        return (long)new CounterRng(0, number, AnonymousStream).Next();
    }

    [MethodImpl(Jit.Hot)]
    private double TimeOf(RecordBatch batch, int row, double cell, Table table)
    {
        tally.Times.HasNumbers |= double.IsFinite(cell);
        tally.Times.HasOtherNumbers |= double.IsFinite(cell) && !DateText.MayBeSerial(cell);
        tally.Times.HasDates |= !double.IsFinite(cell);
        return Periods.TimeOf(batch, cell) is double time && double.IsFinite(time)
            ? time
            : throw new InputException(
                $"{table.Place(batch.Lines[row], context.Plan.Data.Time!)}: {Periods.Objection(batch, cell, context.Plan.TimeSetting)}");
    }
}
