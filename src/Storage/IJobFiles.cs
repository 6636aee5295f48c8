using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Training.Audits;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// Where this silo finds a job's files. Messages carry ids and never paths, so no caller can point a grain elsewhere.
/// Every method may block.
/// </summary>
internal interface IJobFiles
{
    JobRequest RequestOf(string id);

    /// <summary>Reads the data of a training job or a sweep into shard files, unless that has been done.</summary>
    PreparedJob Prepare(string id, long epoch, ReadRoute route, CancellationToken cancellation);

    /// <summary>The same for an audit, which only a cluster runs on grains.</summary>
    (AuditPlan Plan, Dataset Data) PrepareAudit(string id, long epoch, ReadRoute route, CancellationToken cancellation) =>
        throw new NotSupportedException();

    /// <summary>Has the silos of a cluster write a prediction's parts among the attempt's outputs.</summary>
    JobResult Predict(string id, long epoch, ReadRoute route) => throw new NotSupportedException();

    /// <summary>Maps consecutive shards of one part of a job that some silo has prepared. Dispose of the holder after them.</summary>
    (OpenShards Shards, IDisposable? Holder) OpenShards(string id, string part, int first, int count);

    CheckpointFolder Checkpoints(string id, string fingerprint, long epoch);

    /// <summary>The local folder into which an attempt writes its outputs.</summary>
    IOutputFolder Outputs(string id, long epoch);

    /// <summary>Looks into the failure of an attempt, and mends what it can for the next.</summary>
    AttemptFailure Diagnose(string id, Exception failure);
}

/// <summary>How a coordinator has data read.</summary>
/// <param name="Cluster">Reaches the silos.</param>
/// <param name="Progress">Told how far the reading has come.</param>
internal sealed record ReadRoute(Func<ISplitExchange, ISplitExecutor> Cluster, Action<ReadProgress> Progress);

internal interface IOutputFolder : IDisposable
{
    string Path { get; }

    /// <summary>Saves the files so far, which will not change, for any later attempt.</summary>
    void Keep()
    {
    }

    /// <summary>Brings in what earlier attempts kept.</summary>
    void Restore()
    {
    }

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
