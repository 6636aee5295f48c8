using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Core.Results;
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
    private (SplitFiles Files, ColumnRoles? Roles)? _training;
    private RoundState? _round;

    private (SplitFiles Files, ColumnRoles? Roles) Training
    {
        get
        {
            lock (_gate)
            {
                ColumnRoles? roles = null;
                return _training ??=
                    (FilesOf(Split.TrainName, plan.Encoder, first => roles = new ColumnRoles(plan.Data, plan.Keys, first)), roles);
            }
        }
    }

    public static void Cut(SplitFiles files, int file, WireWriter reply)
    {
        using OpenedFile? opened = files.Open(new FilePart(file, null), new ReadDiagnostics());
        reply.Message(new FileCut(opened?.Table.File!.Length ?? 0, [.. opened?.Table.Cut() ?? []]));
    }

    public void Run(SplitTask task, WireWriter reply, CancellationToken cancellation)
    {
        switch (task)
        {
            case CutTask cut:
                Cut(cut.Role == Split.TrainName ? Training.Files : StateOf(cut.Round).TestFiles, cut.File, reply);
                break;
            case HashTask hash:
                reply.Message(Hash(hash, cancellation));
                break;
            case CountTask count:
                reply.Value(Count(count.Split, cancellation));
                break;
            case ScanTask scan:
                (SplitScan found, ScannedRows rows) = Scan(scan, cancellation);
                StateOf(scan.Round).Scanned[scan.Affinity] = rows;
                reply.Message(found);
                break;
            case EncodeTask encode:
                reply.Message(Encode(encode, cancellation));
                break;
            default:
                reply.Message(Assemble((AssembleTask)task, cancellation));
                break;
        }
    }

    public void Dispose() => _round?.Dispose();

    private FileSource SourceOf(string role) => new(role == Split.TrainName ? plan.Data.Train : plan.Data.Test, plan.Data.Read);

    private SplitFiles FilesOf(string role, FeatureEncoder? encoder, Action<Table>? showFirst = null) =>
        new(SourceOf(role), ColumnRoles.Inform(encoder?.Reading ?? ReadHints.None, plan), showFirst);

    private RoundState StateOf(int round)
    {
        lock (_gate)
        {
            if (_round is null || _round.Round.Number < round)
            {
                _round?.Dispose();
                _round = new RoundState(exchange.Shared<ScanRound>(round), exchange, encoder => FilesOf(Split.TestName, encoder));
            }

            return _round.Round.Number == round ? _round : throw new OperationCanceledException("A later round of scans has begun.");
        }
    }

    private DataFile? Hash(HashTask task, CancellationToken cancellation)
    {
        string path = SourceOf(task.Role).Paths[task.File];
        using InputFile file = ZipFiles.Unpack(InputFile.Open(path), Path.GetFileName(path));
        return file.Length == 0 ? null : new DataFile(task.Role, Path.GetFileName(file.Path), file.Hash(cancellation));
    }

    private long Count(InputSplit split, CancellationToken cancellation)
    {
        long rows = 0;
        foreach ((_, RecordBatch batch) in
            new SplitSource(Training.Files, split).Skim(ReadHints.None, table => Training.Roles!.Slots(table)[..1]))
        {
            cancellation.ThrowIfCancellationRequested();
            rows += batch.Rows;
        }

        return rows;
    }

    private (SplitScan Found, ScannedRows Rows) Scan(ScanTask task, CancellationToken cancellation)
    {
        (RoundState state, bool isTraining) = (StateOf(task.Round), task.Split.Role == Split.TrainName);
        FeatureEncoder? encoder = isTraining ? plan.Encoder : state.Binding.Encoder;
        var context = new ScanContext(plan, Training.Roles!, state.Round, task.Split.Role, encoder);
        RowSpool spool = state.Scratch.Add(new RowSpool(exchange.ScratchFolder, task.Split.Key));
        var scanner = new SplitScanner(context, spool, task.FirstRow, context.CreateStatistics(task.Split.Key));
        (var source, var told) = (new SplitSource(isTraining ? Training.Files : state.TestFiles, task.Split), new ReadDiagnostics());
        foreach (Table table in source.Open(ReadHints.None, told))
        {
            foreach (RecordBatch batch in context.Read(table))
            {
                cancellation.ThrowIfCancellationRequested();
                scanner.Take(batch, table);
            }
        }

        (ScanReply reply, ScannedRows rows) = scanner.Finish();
        return (new SplitScan(reply, [.. source.Descriptions], told), rows);
    }

    private SplitPiece Encode(EncodeTask task, CancellationToken cancellation)
    {
        RoundState state = StateOf(task.Scan.Round);
        ScannedRows rows = state.Scanned.TryRemove(task.Affinity, out ScannedRows? kept) ? kept : Scan(task.Scan, cancellation).Rows;
        if (rows.Drafts != task.Placement.StratumOfDraft.Length)
        {
            throw ShardWriter.InputChanged();
        }

        using var buckets = new Spool(exchange.ScratchFolder);
        ShardWriter?[] writers = state.Layout.CreateWriters(buckets, exports: true);
        Array.ForEach(task.Starts, start => writers[(int)start.Part]!.Plan.Skip(start.Run, start.Rows));
        var reply = EncodeReply.Empty(state.Layout);
        new RowPartitioner(rows, state.Binding, state.Layout, task.Placement, reply).Distribute(writers, cancellation);
        (string piece, PieceSection[] sections) = ($"{task.Affinity}-{task.Scan.Round}.piece", []);
        exchange.Put(piece, stream => sections = ShardPiece.Write(piece, stream, writers, task.ShardsPerRun));
        return new SplitPiece(reply, sections);
    }

    private ulong[] Assemble(AssembleTask task, CancellationToken cancellation)
    {
        // Every split is encoded by now, some of this silo's perhaps by others.
        RoundState state = StateOf(task.Round);
        state.Dispose();
        (int part, int first, int count) = ((int)task.Shards.Part, task.Shards.First, task.Shards.Count);
        using var buckets = new Spool(exchange.ScratchFolder);
        var writer = new ShardWriter(state.Layout, part, buckets, count);
        foreach (byte[] section in Pipeline.Map(task.Sections, ReadSection))
        {
            cancellation.ThrowIfCancellationRequested();
            ShardPiece.Read(MemoryMarshal.Cast<byte, int>(section), writer);
        }

        return exchange.Publish(ulong[] (folder) => [.. Pipeline.Map(
            Enumerable.Range(first, count),
            shard => writer.Write(shard, Split.PathOf(folder, ShardLayout.PartNames[part], shard), cancellation))]);
    }

    private byte[] ReadSection(PieceSection section)
    {
        byte[] bytes = exchange.Read(section.Piece, section.Offset, section.Length);
        return XxHash3.HashToUInt64(bytes) == section.Checksum
            ? bytes
            : throw new ExchangeLostException($"The scratch file {section.Piece} is damaged.");
    }

    // One round's rows, and what the coordinator shares as the round goes on. Disposing of it drops only the rows.
    private sealed class RoundState(ScanRound round, ISplitExchange exchange, Func<FeatureEncoder, SplitFiles> openTestFiles) : IDisposable
    {
        public ScanRound Round => round;

        public DisposableList Scratch { get; } = new();

        /// <summary>By <see cref="SplitTask.Affinity"/>.</summary>
        public ConcurrentDictionary<string, ScannedRows> Scanned { get; } = new();

        public Binding Binding => LazyInitializer.EnsureInitialized(ref field, () => exchange.Shared<Binding>(round.Number));

        public ShardLayout Layout => LazyInitializer.EnsureInitialized(ref field, () => exchange.Shared<ShardLayout>(round.Number));

        public SplitFiles TestFiles => LazyInitializer.EnsureInitialized(ref field, () => openTestFiles(Binding.Encoder));

        public void Dispose()
        {
            Scratch.Dispose();
            Scanned.Clear();
        }
    }
}
