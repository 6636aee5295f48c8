using System.Runtime.CompilerServices;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>The start of the spool, which came from the training files. The rest was read for the fitted encoder.</summary>
/// <param name="Batches">How many batches there are.</param>
/// <param name="Binding">How to encode them.</param>
internal sealed record SpooledRows(int Batches, Binding Binding);

/// <summary>Encodes a scanner's spooled rows and hands each to the writer of its part.</summary>
internal sealed class RowPartitioner(IngestPlan plan, IngestScanner scanner, ShardLayout layout, int[] stratumOfDraft, SpooledRows training)
{
    private readonly FeatureEncoder _encoder = training.Binding.Encoder;
    private long _rowNumber;

    public RowSpool Spool => scanner.Spool;

    /// <summary>What the encoder met in the rows of the training files that it was not fitted to.</summary>
    public EncodingMonitor SetAside { get; } = new(training.Binding);

    public void Distribute(ShardWriter?[] writers, CancellationToken cancellation)
    {
        foreach (Work work in Pipeline.Map(Enumerable.Range(0, scanner.Spool.Entries.Count), Encode))
        {
            using (work)
            {
                cancellation.ThrowIfCancellationRequested();
                Spool.Release(Spool.Entries[work.Index]);
                if (Distribute(work, writers) && work.Index < training.Batches && plan.Encoder is null)
                {
                    SetAside.Observe(
                        work.RecordBatch, null, row => work.Tags[row].IsIn(Part.Test) || work.Tags[row].IsIn(Part.Certification));
                }
            }
        }
    }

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

            int stratum = stratumOfDraft[tag.Draft];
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
        RowPrices.Read(scanner.Roles, batch.Row(row)[^scanner.Roles.SlotCount..]).For(layout.IsPositive[stratum]);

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
