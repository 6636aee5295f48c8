using DistOpt.Core.Results;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets;

/// <summary>
/// Reads in this process. The readers already parse on all cores, so the splits are taken in turn as the rows stream by. That
/// spares the passes in which a cluster cuts the files and counts their rows, and the pieces that its silos exchange.
/// </summary>
internal sealed class LocalIngest(IngestPlan plan, string folder, CancellationToken cancellation) : IIngestRoute
{
    private readonly List<ScannedRows> _splits = [];
    private readonly DisposableList _scratch = new();
    private int _round;
    private Binding _binding = null!;
    private ShardWriter?[] _writers = [];

    public void Scan(IEnumerable<Table> tables, ScanTotals totals)
    {
        (SplitScanner? scanner, long split, long bytesBefore, long rows) = (null, -1, 0, 0);
        foreach (Table table in tables)
        {
            ScanContext context = totals.ContextFor(table);
            BeginRound(context.Round.Number);
            Task<string>? hash = table.File is null ? null : Task.Run(() => table.File.Hash(cancellation));
            foreach (RecordBatch batch in context.Read(table))
            {
                cancellation.ThrowIfCancellationRequested();
                long position = bytesBefore + batch.Offset;
                if (InputSplit.KeyAt(position, plan.SplitBytes) != split)
                {
                    Finish(scanner, totals);
                    split = InputSplit.KeyAt(position, plan.SplitBytes);
                    TableStatistics? statistics = context.Encoder is null ? totals.Statistics!.ForSplit(split) : null;
                    scanner = new SplitScanner(context, _scratch.Add(new RowSpool(folder, split)), rows, statistics);
                }

                // A batch says only where it starts, which is where the rows before it end.
                Report(rows, position);
                scanner!.Take(batch, table);
                rows += batch.Rows;
            }

            if (hash is not null)
            {
                totals.Files.Add(new DataFile(context.Role, Path.GetFileName(table.File!.Path), hash.GetAwaiter().GetResult()));
                bytesBefore += table.File.Length;
            }

            Report(rows, bytesBefore);
        }

        Finish(scanner, totals);
    }

    public void Share(Binding binding) => _binding = binding;

    public EncodeReply Encode(ShardLayout layout, List<SplitSummary> splits, int[] stratumOfDraft)
    {
        _writers = layout.CreateWriters(_scratch.Add(new Spool(folder)), exports: false);
        var found = EncodeReply.Empty(layout);
        foreach ((ScannedRows rows, SplitSummary split) in _splits.Zip(splits))
        {
            new RowPartitioner(rows, _binding, layout, split.PlacementBy(stratumOfDraft), found).Distribute(_writers, cancellation);
        }

        return found;
    }

    public ulong[][] WriteShards(ShardLayout layout) => [.. layout.Parts.Select(ulong[] (shards, part) => [.. Pipeline.Map(
        Enumerable.Range(0, shards.Shards),
        shard => _writers[part]!.Write(shard, Split.PathOf(folder, ShardLayout.PartNames[part], shard), cancellation))])];

    public void WithFirstShard(Action look) => look();

    public void Dispose() => _scratch.Dispose();

    private void Report(long rows, long bytes)
    {
        if (rows > 0)
        {
            plan.Progress?.Invoke(new ReadProgress(rows, bytes));
        }
    }

    private void BeginRound(int round)
    {
        if (round != _round)
        {
            _scratch.Dispose();
            _splits.Clear();
            (_round, _writers) = (round, []);
        }
    }

    private void Finish(SplitScanner? scanner, ScanTotals totals)
    {
        if (scanner?.Finish() is (ScanReply reply, ScannedRows rows))
        {
            _splits.Add(rows);
            totals.Add(reply);
        }
    }
}
