using DistOpt.Core.Results;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;

namespace DistOpt.Training.Runs;

/// <summary>The files of one attempt at a job, in a user's output folder or in a cluster's store. Every member may block.</summary>
internal interface IJobFiles
{
    JobRequest Request { get; }

    /// <summary>The local folder into which outputs are written; null to write none.</summary>
    string? Staging { get; }

    /// <summary>Reads the data of a training job or a sweep into shard files, unless that has been done.</summary>
    PreparedJob Prepare(ReadRoute route, CancellationToken cancellation);

    /// <summary>Maps consecutive shards of one part of the prepared job. Dispose of the holder after them.</summary>
    (OpenShards Shards, IDisposable? Holder) OpenShards(string part, int first, int count);

    /// <summary>Null where nobody could resume.</summary>
    CheckpointFolder? Checkpoints(string fingerprint);

    /// <summary>Saves the outputs so far, which will not change, for any later attempt.</summary>
    void KeepOutputs()
    {
    }

    /// <summary>Returns once the outputs are durable where users find them.</summary>
    void Publish(JobResult result);
}

/// <summary>How a job's data is read.</summary>
/// <param name="Progress">Told how far the reading has come.</param>
/// <param name="Cluster">Reaches the silos that may share the work, if there are any.</param>
internal sealed record ReadRoute(Action<ReadProgress> Progress, Func<ISplitExchange, ISplitExecutor>? Cluster = null);
