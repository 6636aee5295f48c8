using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>
/// The coordinator's side of reading on all silos. It sees statistics, and never a row:
/// <list type="number">
/// <item>Each file is cut, and the cuts are grouped into <see cref="InputSplit"/>s.</item>
/// <item>Each split is scanned. The statistics are merged in split order, as a reading on one machine merges them.</item>
/// <item>Each split is encoded. Its rows' places in the shards follow from the counts of the splits before it.</item>
/// <item>Each run of shards is assembled from its share of every split.</item>
/// </list>
/// So the shard files are those of a reading on one machine, byte for byte.
/// </summary>
internal sealed class SplitIngest(IngestPlan plan, ISplitExecutor cluster, string folder) : IIngestRoute
{
    /// <summary>The most that one task assembles, unless a single shard is larger.</summary>
    private const long RunBytes = 256 << 20;

    private readonly Dictionary<string, InputSplit[]> _splits = [];
    private readonly Dictionary<string, DataFile[]> _hashes = [];
    private readonly List<ScanTask> _scans = [];
    private readonly List<PieceSection> _sections = [];
    private long[]? _firstRows;
    private int _round;
    private int _shardsPerRun;

    /// <summary>
    /// Whether each split's rows can be placed without seeing the others. They cannot where an entity's test rows keep its other rows
    /// out of training. Nor are images split: a table's size says nothing of theirs.
    /// </summary>
    public static bool Suits(IngestPlan plan) =>
        plan.Data.Image is null && plan.Encoder?.Image is null && plan.Data is { Entity: null } or { Test: [], HoldoutSlice: null };

    public static InputSplit[] Cut(ISplitExecutor cluster, string role, int files, long splitBytes, int round = 0) => InputSplit.Of(
        role,
        cluster.Run([.. Enumerable.Range(0, files).Select(file => new CutTask(role, file, round))]).Select(SplitMessages.Message<FileCut>),
        splitBytes);

    public void Scan(IEnumerable<Table> tables, ScanTotals totals)
    {
        if (tables.Select(totals.ContextFor).FirstOrDefault() is not { Role: string role } context)
        {
            return;
        }

        if (context.IsTraining)
        {
            _round = context.Round.Number;
            _scans.Clear();
            cluster.Exchange.Share(_round, context.Round);
        }

        int fileCount = (context.IsTraining ? plan.Data.Train : plan.Data.Test).Count;
        InputSplit[] splits = _splits[role] = _splits.GetValueOrDefault(role) ?? Cut(cluster, role, fileCount, plan.SplitBytes, _round);
        bool isNumbered = context.IsTraining && (context.Partition.DependsOnRowNumbers || context.Clusters != Clustering.None);
        ScanTask[] scans = [.. splits.Select(split => new ScanTask(split, isNumbered ? FirstRows(splits)[split.Number] : 0, _round))];

        // A hash is one task however large its file, so the hashes start first.
        HashTask[] hashes = _hashes.ContainsKey(role) ? [] : [.. Enumerable.Range(0, fileCount).Select(file => new HashTask(role, file))];
        List<DataFile> files = [];
        (long bytes, long totalBytes, string? described) = (0, splits.Sum(split => split.Bytes), null);
        foreach ((int index, WireReader reply) in cluster.Run([.. hashes, .. scans]).Index())
        {
            if (index < hashes.Length)
            {
                files.AddRange(reply.Message<DataFile?>() is { } file ? [file] : []);
                continue;
            }

            SplitScan scan = reply.Message<SplitScan>();
            totals.Diagnostics.Add(scan.Told);
            totals.Add(scan.Reply);
            foreach ((string name, string description) in scan.Files.Where(file => file.Description != described))
            {
                totals.Diagnostics.Note($"{name}: {described = description}.");
            }

            bytes += splits[index - hashes.Length].Bytes;
            plan.Progress?.Invoke(new ReadProgress(totals.Rows.Rows, bytes, totalBytes));
        }

        _scans.AddRange(scans);
        _hashes.TryAdd(role, [.. files]);
        totals.Files.AddRange(_hashes[role]);
    }

    public void Share(Binding binding) => cluster.Exchange.Share(_round, binding);

    public EncodeReply Encode(ShardLayout layout, List<SplitSummary> splits, int[] stratumOfDraft)
    {
        cluster.Exchange.Share(_round, layout);
        _shardsPerRun = ShardsPerRun(layout);
        _sections.Clear();
        long[][] placed = Array.ConvertAll(layout.Parts, part => new long[part.Rows.Length]);
        EncodeTask[] tasks = [.. _scans.Zip(splits, (scan, split) =>
            new EncodeTask(scan, split.PlacementBy(stratumOfDraft), Place(split, stratumOfDraft, placed), _shardsPerRun))];
        var found = EncodeReply.Empty(layout);
        foreach (SplitPiece piece in cluster.Run(tasks).Select(SplitMessages.Message<SplitPiece>))
        {
            _sections.AddRange(piece.Sections);
            found.SetAside.Add(piece.Reply.SetAside);
            found.Copies.Add(piece.Reply.Copies);
        }

        return found;
    }

    public ulong[][] WriteShards(ShardLayout layout)
    {
        var byRun = _sections.ToLookup(section => (section.Part, section.FirstShard));
        AssembleTask[] assemblies =
        [
            .. from part in Enum.GetValues<Part>()
               from run in Enumerable.Range(0, layout.Parts[(int)part].Shards).Chunk(_shardsPerRun)
               select new AssembleTask(new ShardRun(part, run[0], run.Length), [.. byRun[(part, run[0])]], _round),
        ];
        ulong[][] checksums = Array.ConvertAll(layout.Parts, part => new ulong[part.Shards]);
        foreach ((AssembleTask task, WireReader reply) in assemblies.Zip(cluster.Run(assemblies)))
        {
            reply.Message<ulong[]>().CopyTo(checksums[(int)task.Shards.Part], task.Shards.First);
        }

        return checksums;
    }

    public void WithFirstShard(Action look)
    {
        string path = Split.PathOf(folder, Split.TrainName, 0);
        cluster.Exchange.Fetch(Path.GetFileName(path), path);
        look();
        File.Delete(path);
    }

    // The cluster belongs to whoever made the plan.
    public void Dispose()
    {
    }

    // Gives where the earlier splits leave off in each run that this one adds to, and counts its rows in.
    private static RunStart[] Place(SplitSummary split, int[] stratumOfDraft, long[][] placed)
    {
        Dictionary<(Part Part, int Run), long> starts = [];
        foreach ((ProvisionalStratum draft, int number) in split.Drafts.Zip(split.DraftNumbers))
        {
            foreach (Part part in Enum.GetValues<Part>())
            {
                long[] slices = part == Part.Train && draft.SliceRows is not [] ? draft.SliceRows : [draft.Rows[(int)part]];
                foreach ((int slice, long rows) in slices.Index().Where(slice => slice.Item > 0))
                {
                    int run = (stratumOfDraft[number] * slices.Length) + slice;
                    starts.TryAdd((part, run), placed[(int)part][run]);
                    placed[(int)part][run] += rows;
                }
            }
        }

        return [.. starts.Select(start => new RunStart(start.Key.Part, start.Key.Run, start.Value))];
    }

    // Fewer runs mean fewer and larger fetches; more of them balance the silos better.
    private int ShardsPerRun(ShardLayout layout)
    {
        PartLayout largest = layout.Parts.MaxBy(part => part.Rows.Sum())!;
        long shardBytes = Math.Max(largest.Rows.Sum() / largest.Shards * layout.Width * sizeof(float), 1);
        return (int)Math.Max(Math.Min(largest.Shards / (2 * cluster.Parallelism), RunBytes / shardBytes), 1);
    }

    private long[] FirstRows(InputSplit[] splits)
    {
        if (_firstRows is null)
        {
            long before = 0;
            IEnumerable<WireReader> counts = cluster.Run([.. splits[..^1].Select(split => new CountTask(split))]);
            _firstRows = [0, .. counts.Select(rows => before += rows.Value<long>())];
        }

        return _firstRows;
    }
}
