using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>What only all the splits together can tell of one split's rows.</summary>
/// <param name="StratumOfDraft">For each of the split's own drafts.</param>
/// <param name="CertificationRows">The numbers of those that stand for their clusters in the certificate, ascending.</param>
internal sealed record RowPlacement(int[] StratumOfDraft, long[] CertificationRows);

/// <summary>What the encoding of some splits found.</summary>
/// <param name="SetAside">What the encoder met in the rows of the training files that it was not fitted to.</param>
/// <param name="Copies">Of the training rows. It has no classes unless copies are looked for.</param>
internal sealed record EncodeReply(EncodingTally SetAside, CopySample Copies)
{
    public static EncodeReply Empty(ShardLayout layout) => new(new EncodingTally(), CopySample.For(layout.SampledClasses));
}

/// <summary>Encodes one split's spooled rows, hands each to the writer of its part, and frees the spool.</summary>
/// <param name="split">The rows.</param>
/// <param name="training">How the training files' rows are encoded.</param>
/// <param name="layout">What is stored of them.</param>
/// <param name="placement">Where they go.</param>
/// <param name="found">Is added to.</param>
internal sealed class RowPartitioner(ScannedRows split, Binding training, ShardLayout layout, RowPlacement placement, EncodeReply found)
{
    private readonly ScanContext _context = split.Context;
    private readonly CopySample? _copies = layout.SampledClasses > 0 && split.Context.IsTraining ? found.Copies : null;
    private readonly (RowColumn, int)[] _columns = layout.RowColumns();
    private long _rowNumber = split.FirstRow;
    private int _certified;

    public void Distribute(ShardWriter?[] writers, CancellationToken cancellation)
    {
        var setAside = new EncodingMonitor(training);
        using RowSpool spool = split.Spool;
        foreach (Work work in Pipeline.Map(spool.Entries, Encode))
        {
            using (work)
            {
                cancellation.ThrowIfCancellationRequested();
                if (Distribute(work, writers) && _context.Encoder is null)
                {
                    setAside.Observe(work.Batch, null, row => work.Tags[row].IsIn(Part.Test) || work.Tags[row].IsIn(Part.Certification));
                }
            }
        }

        found.SetAside.Add(setAside.Tally);
    }

    [MethodImpl(Jit.Hot)]
    private Work Encode(RowSpool.Entry entry)
    {
        var tags = new PooledList<RowTag>();
        var work = new Work(split.Spool.Read(entry, tags), tags, new EncodedRows(training.Encoder.Layout));
        (_context.Encoder?.Binding ?? training).Encode(work.Batch, work.Rows);
        for (int row = 0; _copies is not null && row < tags.Count; row++)
        {
            // A regression's rows are of one class, so their amounts must tell them apart.
            RowAmounts amounts =
                _context.Roles.IsRegression ? AmountReader.Read(_context.Roles, work.Batch.Row(row)[_context.FeatureSlots..]) : default;
            ulong hash = work.Rows.Hash(row);
            work.Hashes.Add(amounts.Exposure == 0 ? hash : XxHash3.HashToUInt64(MemoryMarshal.AsBytes([amounts]), (long)hash));
        }

        return work;
    }

    // Returns whether any row is not a training row.
    [MethodImpl(Jit.Hot)]
    private bool Distribute(Work work, ShardWriter?[] writers)
    {
        bool setAside = false, isClustered = _context.Clusters != Clustering.None;
        Span<int> values = stackalloc int[layout.RowWidths.Sum()];
        for (int row = 0; row < work.Tags.Count; row++, _rowNumber++)
        {
            RowTag tag = work.Tags[row];
            if (tag.Draft < 0)
            {
                continue;
            }

            int stratum = placement.StratumOfDraft[tag.Draft], label = layout.Labels[stratum], next = 0;
            bool? isPositive = label == Stratum.Unlabelled ? null : label == layout.Positive;
            foreach ((RowColumn column, int width) in _columns)
            {
                column.Write(new SourceRow(work.Batch, row, _context, tag.Weight, isPositive), values[next..(next += width)]);
            }

            if (!isClustered || tag.Part != Part.Certification)
            {
                writers[(int)tag.Part]!.Add(stratum, tag.Slice, values, work.Rows, row);
            }

            if (_certified < placement.CertificationRows.Length && placement.CertificationRows[_certified] == _rowNumber)
            {
                _certified++;
                writers[(int)Part.Certification]!.Add(stratum, tag.Slice, values, work.Rows, row);
            }

            if (tag.Part == Part.Train && label != Stratum.Unlabelled)
            {
                _copies?.Add(label, work.Hashes[row], work.Rows, row);
            }

            setAside |= tag.Part != Part.Train;
        }

        return setAside;
    }

    private sealed record Work(RecordBatch Batch, PooledList<RowTag> Tags, EncodedRows Rows) : IDisposable
    {
        public PooledList<ulong> Hashes { get; } = new();

        public void Dispose()
        {
            Batch.Dispose();
            Tags.Dispose();
            Rows.Dispose();
            Hashes.Dispose();
        }
    }
}
