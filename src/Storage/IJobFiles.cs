using DistOpt.Training.Checkpoints;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// Where this silo finds a job's files. Messages carry ids and never paths, so no caller can point a grain elsewhere.
/// Every method may block.
/// </summary>
internal interface IJobFiles
{
    /// <summary>Reads the job's data into shard files, unless that has been done.</summary>
    PreparedJob Prepare(string id, long epoch, CancellationToken cancellation);

    /// <summary>Maps consecutive shards of one part of a job that some silo has prepared. Dispose of the holder after them.</summary>
    (OpenShards Shards, IDisposable? Holder) OpenShards(string id, string part, int first, int count);

    CheckpointFolder Checkpoints(string id, string fingerprint, long epoch);

    /// <summary>The local folder into which an attempt writes its outputs.</summary>
    IOutputFolder Outputs(string id, long epoch);

    /// <summary>Looks into the failure of an attempt, and mends what it can for the next.</summary>
    AttemptFailure Diagnose(string id, Exception failure);
}

internal interface IOutputFolder : IDisposable
{
    string Path { get; }

    /// <summary>Returns once all that was written is durable where clients fetch it.</summary>
    void Publish();
}

/// <summary>What to do about a failed attempt.</summary>
internal enum Remedy
{
    /// <summary>Another attempt would fail too.</summary>
    None,

    /// <summary>Try again, a limited number of times.</summary>
    Retry,

    /// <summary>The store is offline. Try again when it is back, however long that takes.</summary>
    Wait,
}

/// <param name="Message">With files named as the job's author knows them.</param>
/// <param name="Remedy">What to do.</param>
internal sealed record AttemptFailure(string Message, Remedy Remedy = Remedy.None);
