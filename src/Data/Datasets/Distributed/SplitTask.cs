using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>A step in reading a job's data, which any silo can take, any number of times, with the same reply.</summary>
internal abstract record SplitTask
{
    /// <summary>Tasks that share this are quickest on one silo, where the first leaves what the next needs. Null if none does.</summary>
    public virtual string? Affinity => null;

    public static SplitTask Read(WireReader reader) => reader.Text() switch
    {
        nameof(CutTask) => new CutTask(reader.Text(), reader.Value<int>()),
        nameof(HashTask) => new HashTask(reader.Text(), reader.Value<int>()),
        nameof(CountTask) => new CountTask(InputSplit.Read(reader)),
        nameof(ScanTask) => new ScanTask(InputSplit.Read(reader), reader.Value<long>(), reader.Value<int>()),
        nameof(EncodeTask) => new EncodeTask((ScanTask)Read(reader), reader.Vector<int>(), reader.Vector<RunStart>(), reader.Value<int>()),
        nameof(AssembleTask) =>
            new AssembleTask(reader.Value<ShardRun>(), reader.List(() => (reader.Text(), reader.Value<PieceSection>()))),
        nameof(PredictTask) => new PredictTask(InputSplit.Read(reader)),
        _ => throw new InvalidDataException("This silo does not know a task that it was sent. Run one version of DistOpt on all silos."),
    };

    public void WriteTo(WireWriter writer)
    {
        writer.Text(GetType().Name);
        WriteFields(writer);
    }

    protected abstract void WriteFields(WireWriter writer);
}

/// <summary>Finds the places at which a file can be cut. The reply is a <see cref="FileCut"/>.</summary>
internal sealed record CutTask(string Role, int File) : SplitTask
{
    protected override void WriteFields(WireWriter writer)
    {
        writer.Text(Role);
        writer.Value(File);
    }
}

/// <summary>Hashes a whole file, for the job's fingerprint. The reply is its name and hash, unless it is empty.</summary>
internal sealed record HashTask(string Role, int File) : SplitTask
{
    protected override void WriteFields(WireWriter writer)
    {
        writer.Text(Role);
        writer.Value(File);
    }
}

/// <summary>Counts a split's rows. It is needed only where rows are set aside by their numbers.</summary>
internal sealed record CountTask(InputSplit Split) : SplitTask
{
    protected override void WriteFields(WireWriter writer) => Split.WriteTo(writer);
}

/// <summary>Parses a split and keeps its rows. The reply holds its statistics, for <see cref="IngestScanner.MergeFrom"/>.</summary>
/// <param name="Split">The rows.</param>
/// <param name="FirstRow">The number of the first among all of its role's.</param>
/// <param name="Round">From 1. Rows are scanned again if the statistics show that a column should have been read in another way.</param>
internal sealed record ScanTask(InputSplit Split, long FirstRow, int Round) : SplitTask
{
    public override string Affinity => $"{Split.Role}-{Split.Number}";

    protected override void WriteFields(WireWriter writer)
    {
        Split.WriteTo(writer);
        writer.Value(FirstRow);
        writer.Value(Round);
    }
}

/// <summary>How many rows of one slice of a stratum come before a split.</summary>
internal readonly record struct RunStart(Part Part, int Run, long Rows);

/// <summary>Consecutive shards of one part.</summary>
internal readonly record struct ShardRun(Part Part, int First, int Count);

/// <summary>Bytes of a piece, which hold rows for the run of shards that starts at <paramref name="FirstShard"/>.</summary>
internal readonly record struct PieceSection(Part Part, int FirstShard, long Offset, int Length, ulong Checksum);

/// <summary>
/// Encodes a split's rows into a piece: an object that holds them in the order of their shards, each with its place. A silo that does
/// not have the rows scans them first. The reply lists the piece's sections, and what the encoder met in rows that were set aside.
/// </summary>
/// <param name="Scan">Names the rows.</param>
/// <param name="StratumOfDraft">For each of the split's own drafts.</param>
/// <param name="Starts">Where the earlier splits leave off.</param>
/// <param name="ShardsPerRun">How many shards one <see cref="AssembleTask"/> writes.</param>
internal sealed record EncodeTask(ScanTask Scan, int[] StratumOfDraft, RunStart[] Starts, int ShardsPerRun) : SplitTask
{
    public override string Affinity => Scan.Affinity;

    public string Piece => $"{Affinity}.piece";

    protected override void WriteFields(WireWriter writer)
    {
        Scan.WriteTo(writer);
        writer.Vector(StratumOfDraft);
        writer.Vector(Starts);
        writer.Value(ShardsPerRun);
    }
}

/// <summary>Writes and publishes a run of shard files, from their sections of all the pieces. The reply is their checksums.</summary>
internal sealed record AssembleTask(ShardRun Shards, (string Piece, PieceSection Section)[] Sections) : SplitTask
{
    protected override void WriteFields(WireWriter writer)
    {
        writer.Value(Shards);
        writer.List(Sections, section =>
        {
            writer.Text(section.Piece);
            writer.Value(section.Section);
        });
    }
}

/// <summary>Decides a split's rows, and publishes them as one part of the output. The reply is their number, and the warnings.</summary>
internal sealed record PredictTask(InputSplit Split) : SplitTask
{
    protected override void WriteFields(WireWriter writer) => Split.WriteTo(writer);
}

/// <summary>Takes one silo's share of the tasks of a job. Several may run at once.</summary>
internal interface ISplitWorker : IDisposable
{
    void Run(SplitTask task, WireWriter reply, CancellationToken cancellation);
}
