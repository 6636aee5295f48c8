using System.Runtime.CompilerServices;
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

    /// <summary>By part. One that is not wanted has no shards.</summary>
    public Split[] WriteShards(CancellationToken cancellation)
    {
        using var buckets = new Spool(folder);
        long rows = strata.Counts.Sum(counts => counts.TotalRows);
        long trainingFileRows =
            rows - (training.Batches < scanner.Spool.Entries.Count ? strata.Counts[(int)Part.Test].TotalRows : 0);
        long width = _encoder.Layout.Dense + _encoder.Layout.Coded + (training.SparseValues / trainingFileRows);
        ShardPlan[] plans =
            [.. strata.Counts.Select((counts, part) => new ShardPlan(counts, ShardsFor(counts, (Part)part, width), plan.Seed))];
        ShardWriter?[] writers = Array.ConvertAll(plans, shards =>
            shards.Shards == 0 ? null : new ShardWriter(shards, _encoder, width, plan.Data.Weight is not null, buckets));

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
        for (int row = 0; row < work.Tags.Count; row++)
        {
            RowTag tag = work.Tags[row];
            if (tag.Draft >= 0)
            {
                writers[(int)tag.Part]!.Add(strata.StratumOfDraft[tag.Draft], tag.Weight, work.Rows, row);
                setAside |= tag.Part != Part.Train;
            }
        }

        return setAside;
    }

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
