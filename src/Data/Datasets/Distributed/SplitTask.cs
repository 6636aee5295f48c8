using System.Text.Json.Serialization;
using DistOpt.Core;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>A step in reading a job's data, which any silo can take, any number of times, with the same reply.</summary>
[JsonDerivedType(typeof(CutTask), nameof(CutTask))]
[JsonDerivedType(typeof(HashTask), nameof(HashTask))]
[JsonDerivedType(typeof(CountTask), nameof(CountTask))]
[JsonDerivedType(typeof(ScanTask), nameof(ScanTask))]
[JsonDerivedType(typeof(EncodeTask), nameof(EncodeTask))]
[JsonDerivedType(typeof(AssembleTask), nameof(AssembleTask))]
[JsonDerivedType(typeof(PredictTask), nameof(PredictTask))]
internal abstract record SplitTask
{
    /// <summary>Tasks that share this are quickest on one silo, where the first leaves what the next needs. Null if none does.</summary>
    public virtual string? Affinity => null;

    public static SplitTask Read(WireReader reader) => reader.Message<SplitTask>();

    public void WriteTo(WireWriter writer) => writer.Message(this);
}

/// <summary>Finds the places at which a file can be cut. The reply is a <see cref="FileCut"/>.</summary>
internal sealed record CutTask(string Role, int File, int Round) : SplitTask;

/// <summary>Hashes a whole file, for the job's fingerprint. The reply is its description, or null if it is empty.</summary>
internal sealed record HashTask(string Role, int File) : SplitTask;

/// <summary>Counts a training split's rows. It is needed only where rows are set aside by their numbers.</summary>
internal sealed record CountTask(InputSplit Split) : SplitTask;

/// <summary>Parses a split and keeps its rows. The reply is a <see cref="SplitScan"/>.</summary>
/// <param name="Split">The rows.</param>
/// <param name="FirstRow">The number of the first among all of its role's.</param>
/// <param name="Round">The number of the <see cref="ScanRound"/>.</param>
internal sealed record ScanTask(InputSplit Split, long FirstRow, int Round) : SplitTask
{
    public override string Affinity => $"{Split.Role}-{Split.Number}";
}

/// <summary>A split's scan, with what its readers would have told the user.</summary>
internal sealed record SplitScan(ScanReply Reply, FileDescription[] Files, ReadDiagnostics Told);

/// <summary>How many rows of one slice of a stratum come before a split.</summary>
internal readonly record struct RunStart(Part Part, int Run, long Rows);

/// <summary>Consecutive shards of one part.</summary>
internal readonly record struct ShardRun(Part Part, int First, int Count);

/// <summary>Bytes of a piece, which hold rows for the run of shards that starts at <paramref name="FirstShard"/>.</summary>
internal sealed record PieceSection(string Piece, Part Part, int FirstShard, long Offset, int Length, ulong Checksum);

/// <summary>
/// Encodes a split's rows into a piece: an object that holds them in the order of their shards, each with its place. A silo that does
/// not have the rows scans them first. The reply is a <see cref="SplitPiece"/>.
/// </summary>
/// <param name="Scan">Names the rows.</param>
/// <param name="Placement">Where they go.</param>
/// <param name="Starts">Where the earlier splits leave off.</param>
/// <param name="ShardsPerRun">How many shards one <see cref="AssembleTask"/> writes.</param>
internal sealed record EncodeTask(ScanTask Scan, RowPlacement Placement, RunStart[] Starts, int ShardsPerRun) : SplitTask
{
    public override string Affinity => Scan.Affinity;
}

internal sealed record SplitPiece(EncodeReply Reply, PieceSection[] Sections);

/// <summary>Writes and publishes a run of shard files, from their sections of all the pieces. The reply is their checksums.</summary>
internal sealed record AssembleTask(ShardRun Shards, PieceSection[] Sections, int Round) : SplitTask;

/// <summary>Decides a split's rows, and publishes them as one part of the output. The reply is a <see cref="SplitPrediction"/>.</summary>
internal sealed record PredictTask(InputSplit Split) : SplitTask;

internal sealed record SplitPrediction(long Rows, List<Warning> Warnings, EncodingTally Surprises);

/// <summary>Takes one silo's share of the tasks of a job. Several may run at once.</summary>
internal interface ISplitWorker : IDisposable
{
    void Run(SplitTask task, WireWriter reply, CancellationToken cancellation);
}
