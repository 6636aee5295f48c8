using System.Runtime.CompilerServices;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>The start of the spool, which came from the training files. The rest was read for the fitted encoder.</summary>
/// <param name="Batches">How many batches there are.</param>
/// <param name="SparseValues">How many sparse entries they hold.</param>
/// <param name="Binding">How to encode them.</param>
internal sealed record SpooledRows(int Batches, long SparseValues, Binding Binding);

/// <summary>Encodes the spooled rows and deals them into each part's shard files.</summary>
internal sealed class RowPartitioner(IngestPlan plan, IngestScanner scanner, StratumPlan strata, SpooledRows training, string folder)
{
    private static readonly string[] Names = [Split.TrainName, Split.TestName, Split.CertificationName];

    private readonly FeatureEncoder _encoder = training.Binding.Encoder;
    private long _rowNumber;

    /// <summary>By part. One that is not wanted has no shards.</summary>
    public Split[] WriteShards(CancellationToken cancellation)
    {
        using var buckets = new Spool(folder);
        long rows = strata.Counts.Sum(counts => counts.TotalRows);
        long trainingFileRows =
            rows - (training.Batches < scanner.Spool.Entries.Count ? strata.Counts[(int)Part.Test].TotalRows : 0);
        long width = _encoder.Layout.Dense + _encoder.Layout.Coded + (training.SparseValues / trainingFileRows);
        ShardPlan[] plans = [.. Enum.GetValues<Part>().Select(part => PlanFor(part, width))];
        bool weighted = plan.Data.Weight is not null;
        ShardWriter?[] writers = Array.ConvertAll(plans, shards =>
            shards.Shards == 0 ? null : new ShardWriter(shards, _encoder, width, weighted, scanner.Strata.HasPrices, buckets));

        var watch = new EncodingMonitor(training.Binding);
        foreach (Work work in Pipeline.Map(Enumerable.Range(0, scanner.Spool.Entries.Count), Encode))
        {
            using (work)
            {
                cancellation.ThrowIfCancellationRequested();
                if (Distribute(work, writers) && work.Index < training.Batches && plan.Encoder is null)
                {
                    watch.Observe(
                        work.RecordBatch, null, row => work.Tags[row].IsIn(Part.Test) || work.Tags[row].IsIn(Part.Certification));
                }
            }
        }

        watch.Report("The rows set aside", scanner.Diagnostics);
        scanner.Spool.Dispose();
        return [.. plans.Select((shards, part) => new Split(
            folder, Names[part], _encoder.Layout, strata.Counts[part],
            [.. Pipeline.Map(Enumerable.Range(0, shards.Shards), shard =>
                writers[part]!.Write(shard, Split.PathOf(folder, Names[part], shard), cancellation))]))];
    }

    // Only the training rows are cut into folds.
    private ShardPlan PlanFor(Part part, long width)
    {
        StratumCounts counts = strata.Counts[(int)part];
        int shards = ShardsFor(counts, part, width);
        return part == Part.Train && strata.SliceRows is { } sliced
            ? new ShardPlan(sliced, ShardRows.Slices, shards, plan.Seed)
            : new ShardPlan(counts.Rows, 1, shards, plan.Seed);
    }

    private int ShardsFor(StratumCounts counts, Part part, long width) =>
        counts.TotalRows == 0 && !(part == Part.Train || (part == Part.Certification && plan.CertificationShare > 0))
            ? 0
            : plan.Shards ?? ShardPlan.DefaultShards(counts.TotalRows * Math.Max(width, 1), _encoder.Layout.Features);

    private Work Encode(int index)
    {
        var tags = new PooledList<RowTag>();
        var work = new Work(index, scanner.Spool.Read(scanner.Spool.Entries[index], tags), tags, new EncodedRows(_encoder.Layout));
        (index < training.Batches ? training.Binding : _encoder.Binding).Encode(work.RecordBatch, work.Rows);
        return work;
    }

    // Returns whether any row is not a training row.
    [MethodImpl(Jit.Hot)]
    private bool Distribute(Work work, ShardWriter?[] writers)
    {
        bool setAside = false;
        bool hasEntity = scanner.Strata.HasEntity, hasPrices = scanner.Strata.HasPrices;
        for (int row = 0; row < work.Tags.Count; row++, _rowNumber++)
        {
            RowTag tag = work.Tags[row];
            if (tag.Draft < 0)
            {
                continue;
            }

            int stratum = strata.StratumOfDraft[tag.Draft];
            float price = hasPrices ? PriceOf(work.RecordBatch, row, stratum) : 0;
            if (!hasEntity || tag.Part != Part.Certification)
            {
                writers[(int)tag.Part]!.Add(stratum, tag.Slice, tag.Weight, price, work.Rows, row);
            }

            if (hasEntity && scanner.CertificationRows.Contains(_rowNumber))
            {
                writers[(int)Part.Certification]!.Add(stratum, tag.Slice, tag.Weight, price, work.Rows, row);
            }

            setAside |= tag.Part != Part.Train;
        }

        return setAside;
    }

    private float PriceOf(RecordBatch batch, int row, int stratum) =>
        RowPrices.Read(scanner.Roles, batch.Row(row)[^scanner.Roles.SlotCount..])
            .For(strata.Table.Strata[stratum].Label == strata.Table.Classes.Positive);

    private sealed record Work(int Index, RecordBatch RecordBatch, PooledList<RowTag> Tags, EncodedRows Rows) : IDisposable
    {
        public void Dispose()
        {
            RecordBatch.Dispose();
            Tags.Dispose();
            Rows.Dispose();
        }
    }
}
