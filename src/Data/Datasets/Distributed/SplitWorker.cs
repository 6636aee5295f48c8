using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>One silo's side of <see cref="SplitIngest"/>. All that it keeps can be made again.</summary>
internal sealed class SplitWorker(IngestPlan plan, ISplitExchange exchange) : ISplitWorker
{
    private readonly Lock _gate = new();
    private readonly ConcurrentDictionary<(string Split, int Round), IngestScanner> _scanned = new();
    private readonly Dictionary<string, SplitFiles> _files = [];
    private (ColumnRoles Roles, Slot[] Slots)? _columns;
    private ScanRound? _round;
    private Binding? _binding;
    private ShardLayout? _layout;

    private Binding Binding => LazyInitializer.EnsureInitialized(ref _binding, exchange.ReadBinding);

    private ShardLayout Layout => LazyInitializer.EnsureInitialized(ref _layout, exchange.ReadLayout);

    public static void Cut(SplitFiles files, int file, WireWriter reply)
    {
        using OpenedFile? opened = files.Open(file, new ReadDiagnostics());
        reply.Value(opened?.Table.File!.Length ?? 0);
        reply.Vector<TableRange>([.. opened?.Table.Cut() ?? []]);
    }

    public void Run(SplitTask task, WireWriter reply, CancellationToken cancellation)
    {
        switch (task)
        {
            case CutTask cut:
                Cut(FilesOf(cut.Role), cut.File, reply);
                break;
            case HashTask hash:
                Hash(hash, reply, cancellation);
                break;
            case CountTask count:
                reply.Value(Count(count.Split, cancellation));
                break;
            case ScanTask scan:
                _scanned[(scan.Affinity, scan.Round)] = Scan(scan, reply, cancellation);
                break;
            case EncodeTask encode:
                Encode(encode, reply, cancellation);
                break;
            default:
                DropScannedRows();
                reply.Vector(Assemble((AssembleTask)task, cancellation));
                break;
        }
    }

    public void Dispose() => _round?.Spool.Dispose();

    private FileSource SourceOf(string role) => new(role == Split.TrainName ? plan.Data.Train : plan.Data.Test, plan.Data.Read);

    private SplitFiles FilesOf(string role)
    {
        lock (_gate)
        {
            if (!_files.TryGetValue(role, out SplitFiles? files))
            {
                bool isTraining = role == Split.TrainName;
                ReadHints known = (isTraining ? plan.Encoder : Binding.Encoder)?.Reading ?? ReadHints.None;
                _files[role] = files = new SplitFiles(SourceOf(role), ColumnRoles.Inform(known, plan), isTraining ? Meet : null);
            }

            return files;
        }

        void Meet(Table first)
        {
            var roles = new ColumnRoles(plan.Data, plan.Keys, first);
            _columns = (roles, roles.Slots(first));
        }
    }

    private (ColumnRoles Roles, Slot[] Slots) Columns()
    {
        FilesOf(Split.TrainName);
        return _columns!.Value;
    }

    private ScanRound RoundOf(int number)
    {
        lock (_gate)
        {
            if (_round is null || _round.Number < number)
            {
                _round?.Spool.Dispose();
                _scanned.Clear();
                _round =
                    new ScanRound(number, plan.Encoder is null ? exchange.ReadChoice(number) : null, new Spool(exchange.ScratchFolder));
            }

            return _round.Number == number ? _round : throw new OperationCanceledException("A later round of scans has begun.");
        }
    }

    // Every split is encoded by now. Freed this early, the spool is seldom written to the disk, and its memory serves the shards.
    private void DropScannedRows()
    {
        lock (_gate)
        {
            _round?.Spool.Dispose();
            _scanned.Clear();
        }
    }

    private void Hash(HashTask task, WireWriter reply, CancellationToken cancellation)
    {
        string path = SourceOf(task.Role).Paths[task.File];
        using InputFile file = ZipFiles.Unpack(InputFile.Open(path), Path.GetFileName(path));
        reply.Texts(file.Length == 0 ? [] : [Path.GetFileName(file.Path), file.Hash(cancellation)]);
    }

    private long Count(InputSplit split, CancellationToken cancellation)
    {
        long rows = 0;
        foreach (Table table in new SplitSource(FilesOf(split.Role), split).Open(ReadHints.None, new ReadDiagnostics()))
        {
            foreach (RecordBatch batch in table.Read(new Selection(Columns().Roles.Slots(table)[..1])))
            {
                using (batch)
                {
                    cancellation.ThrowIfCancellationRequested();
                    rows += batch.Rows;
                }
            }
        }

        return rows;
    }

    private IngestScanner Scan(ScanTask task, WireWriter reply, CancellationToken cancellation)
    {
        (ScanRound round, string role) = (RoundOf(task.Round), task.Split.Role);
        var source = new SplitSource(FilesOf(role), task.Split);
        var scanner = new IngestScanner(plan, round.Spool, cancellation) { Choice = round.Choice };
        scanner.ReadSplit(source, role, role == Split.TrainName ? plan.Encoder : Binding.Encoder, Columns(), task.FirstRow, reply);
        reply.Texts(source.Descriptions.Select(file => file.Name));
        reply.Texts(source.Descriptions.Select(file => file.Description));
        return scanner;
    }

    private void Encode(EncodeTask task, WireWriter reply, CancellationToken cancellation)
    {
        IngestScanner scanner = _scanned.TryRemove((task.Affinity, task.Scan.Round), out IngestScanner? kept)
            ? kept
            : Scan(task.Scan, new WireWriter(), cancellation);
        if (scanner.Strata.Drafts.Count != task.StratumOfDraft.Length)
        {
            throw ShardWriter.InputChanged();
        }

        using var buckets = new Spool(exchange.ScratchFolder);
        ShardWriter?[] writers = Layout.CreateWriters((shards, part) =>
        {
            foreach (RunStart start in task.Starts.Where(start => (int)start.Part == part))
            {
                shards.Skip(start.Run, start.Rows);
            }

            return ShardWriter.ForPiece(shards, Binding.Encoder, Layout, buckets);
        });
        int trainingBatches = task.Scan.Split.Role == Split.TrainName ? scanner.Spool.Entries.Count : 0;
        var rows = new RowPartitioner(plan, scanner, Layout, task.StratumOfDraft, new SpooledRows(trainingBatches, Binding));
        rows.Distribute(writers, cancellation);
        exchange.Put(task.Piece, stream => reply.Vector(ShardPiece.Write(stream, writers, task.ShardsPerRun)));
        rows.SetAside.WriteTo(reply);
    }

    private ulong[] Assemble(AssembleTask task, CancellationToken cancellation)
    {
        (int part, int first, int count) = ((int)task.Shards.Part, task.Shards.First, task.Shards.Count);
        using var buckets = new Spool(exchange.ScratchFolder);
        var writer = ShardWriter.ForRun(Layout.PlanOf(part), Binding.Encoder, Layout, buckets, count);
        foreach (byte[] section in Pipeline.Map(task.Sections, section => ReadSection(section.Piece, section.Section)))
        {
            cancellation.ThrowIfCancellationRequested();
            ShardPiece.Read(MemoryMarshal.Cast<byte, int>(section), writer);
        }

        return exchange.Publish(ulong[] (folder) => [.. Pipeline.Map(
            Enumerable.Range(first, count),
            shard => writer.Write(shard, Split.PathOf(folder, ShardLayout.PartNames[part], shard), cancellation))]);
    }

    private byte[] ReadSection(string piece, PieceSection section)
    {
        byte[] bytes = exchange.Read(piece, section.Offset, section.Length);
        return XxHash3.HashToUInt64(bytes) == section.Checksum
            ? bytes
            : throw new ExchangeLostException($"The scratch file {piece} is damaged.");
    }

    private sealed record ScanRound(int Number, FeatureChoice? Choice, Spool Spool);
}
