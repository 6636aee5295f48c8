using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Storage;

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
internal sealed class SplitIngest(IngestPlan plan, ISplitExecutor cluster)
{
    /// <summary>The most that one task assembles, unless a single shard is larger.</summary>
    private const long RunBytes = 256 << 20;

    private readonly Dictionary<string, (InputSplit Split, long FirstRow)[]> _splits = [];
    private readonly Dictionary<string, DataFile[]> _hashes = [];
    private readonly List<(ScanTask Task, DraftShare[] Drafts)> _scans = [];
    private int _round;

    /// <summary>
    /// Whether each split's rows can be placed without seeing the others. They cannot where one row must be chosen for each entity, or
    /// where an entity's test rows keep its other rows out of training. Nor are images split: a table's size says nothing of theirs.
    /// </summary>
    public static bool Suits(IngestPlan plan) =>
        plan.Data.Image is null && plan.Encoder?.Image is null
        && (plan.Data.Entity is null || (plan.CertificationShare == 0 && plan.Data is { Test: [], HoldoutSlice: null }));

    public static InputSplit[] Cut(ISplitExecutor cluster, string role, int files, long splitBytes) => InputSplit.Of(
        role,
        cluster.Run([.. Enumerable.Range(0, files).Select(file => new CutTask(role, file))])
            .Select(reply => new FileCut(reply.Value<long>(), reply.Vector<Readers.TableRange>())),
        splitBytes);

    /// <summary>Tells the silos how to encode. Call it before the test files are scanned.</summary>
    public void Share(Binding binding) => cluster.Exchange.PutBinding(binding);

    /// <summary>Scans one role's files on the silos, and merges what they find into <paramref name="scanner"/>.</summary>
    public void Scan(IngestScanner scanner, string role)
    {
        if (role == Split.TrainName)
        {
            BeginRound(scanner.Choice);
        }

        ScanTask[] scans = [.. SplitsOf(role).Select(split => new ScanTask(split.Split, split.FirstRow, _round))];

        // A hash is one task however large its file, so the hashes start first.
        HashTask[] hashes = _hashes.ContainsKey(role) ? [] : [.. Enumerable.Range(0, Files(role)).Select(file => new HashTask(role, file))];
        List<DataFile> files = [];
        (long bytes, long totalBytes) = (0, scans.Sum(scan => scan.Split.Bytes));
        string? described = null;
        foreach ((int index, WireReader reply) in cluster.Run([.. hashes, .. scans]).Index())
        {
            if (index < hashes.Length)
            {
                files.AddRange(reply.Texts() is [string name, string hash] ? [new DataFile(role, name, hash)] : []);
                continue;
            }

            ScanTask scan = scans[index - hashes.Length];
            _scans.Add((scan, scanner.MergeFrom(reply)));
            foreach ((string name, string description) in reply.Texts().Zip(reply.Texts()).Where(file => file.Second != described))
            {
                scanner.Diagnostics.Note($"{name}: {described = description}.");
            }

            bytes += scan.Split.Bytes;
            plan.Progress?.Invoke(new ReadProgress(scanner.RowsRead, bytes, totalBytes));
        }

        _hashes.TryAdd(role, [.. files]);
        scanner.Files.AddRange(_hashes[role]);
    }

    /// <summary>Has the silos write every shard file, and gives their checksums by part.</summary>
    public ulong[][] WriteShards(ShardLayout layout, int[] stratumOfDraft, EncodingMonitor setAside)
    {
        cluster.Exchange.PutLayout(layout);
        int perRun = ShardsPerRun(layout);
        long[][] placed = Array.ConvertAll(layout.Parts, part => new long[part.Rows.Length]);
        EncodeTask[] encodings = [.. _scans.Select(scan => new EncodeTask(
            scan.Task, Array.ConvertAll(scan.Drafts, share => stratumOfDraft[share.Draft]),
            Place(scan.Drafts, stratumOfDraft, placed), perRun))];
        List<(string Piece, PieceSection Section)> sections = [];
        foreach ((EncodeTask task, WireReader reply) in encodings.Zip(cluster.Run(encodings)))
        {
            sections.AddRange(reply.Vector<PieceSection>().Select(section => (task.Piece, section)));
            setAside.MergeFrom(reply);
        }

        var byRun = sections.ToLookup(entry => (entry.Section.Part, entry.Section.FirstShard));
        AssembleTask[] assemblies =
        [
            .. from part in Enum.GetValues<Part>()
               from run in Enumerable.Range(0, layout.Parts[(int)part].Shards).Chunk(perRun)
               select new AssembleTask(new ShardRun(part, run[0], run.Length), [.. byRun[(part, run[0])]]),
        ];
        ulong[][] checksums = Array.ConvertAll(layout.Parts, part => new ulong[part.Shards]);
        foreach ((AssembleTask task, WireReader reply) in assemblies.Zip(cluster.Run(assemblies)))
        {
            reply.Vector<ulong>().CopyTo(checksums[(int)task.Shards.Part], task.Shards.First);
        }

        return checksums;
    }

    /// <summary>Runs <paramref name="look"/> while the first training shard lies in the folder.</summary>
    public void WithFirstShard(string folder, Action look)
    {
        string path = Split.PathOf(folder, Split.TrainName, 0);
        cluster.Exchange.Fetch(Path.GetFileName(path), path);
        look();
        File.Delete(path);
    }

    // Gives where the earlier splits leave off in each run that this one adds to, and counts its rows in.
    private static RunStart[] Place(DraftShare[] drafts, int[] stratumOfDraft, long[][] placed)
    {
        Dictionary<(Part Part, int Run), long> starts = [];
        foreach (DraftShare share in drafts)
        {
            foreach (Part part in Enum.GetValues<Part>())
            {
                long[] slices = part == Part.Train && share.SliceRows is { } sliced ? sliced : [share.Rows[(int)part]];
                foreach ((int slice, long rows) in slices.Index().Where(slice => slice.Item > 0))
                {
                    int run = (stratumOfDraft[share.Draft] * slices.Length) + slice;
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

    private int Files(string role) => (role == Split.TrainName ? plan.Data.Train : plan.Data.Test).Count;

    private void BeginRound(FeatureChoice? choice)
    {
        _round++;
        _scans.Clear();
        if (choice is not null)
        {
            cluster.Exchange.PutChoice(_round, choice);
        }
    }

    private (InputSplit Split, long FirstRow)[] SplitsOf(string role)
    {
        if (_splits.TryGetValue(role, out (InputSplit Split, long FirstRow)[]? known))
        {
            return known;
        }

        InputSplit[] splits = Cut(cluster, role, Files(role), plan.SplitBytes);
        long[] firstRows = new long[splits.Length];
        if (role == Split.TrainName && (plan.PartitionOf(role).DependsOnRowNumbers || plan.Data.Entity is not null))
        {
            foreach ((int split, WireReader reply) in cluster.Run([.. splits[..^1].Select(split => new CountTask(split))]).Index())
            {
                firstRows[split + 1] = firstRows[split] + reply.Value<long>();
            }
        }

        return _splits[role] = [.. splits.Zip(firstRows)];
    }
}
