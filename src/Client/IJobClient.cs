using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Client;

/// <summary>
/// All that can be done with a cluster's jobs, by any transport. A fault in what was sent is an <see cref="InputException"/>;
/// a request that the cluster will not serve, a <see cref="RefusedException"/>.
/// </summary>
internal interface IJobClient : IAsyncDisposable
{
    /// <summary>The <c>store:</c> path of these contents under this file name, or null if they must be uploaded.</summary>
    Task<string?> FindUploadAsync(string name, string sha256, CancellationToken cancellation);

    /// <summary>Streams a data file into the store, whole or not at all, and gives its <c>store:</c> path.</summary>
    Task<string> UploadAsync(string name, Stream contents, CancellationToken cancellation);

    /// <summary>Gives the job's id.</summary>
    Task<string> SubmitAsync(Submission submission, CancellationToken cancellation);

    /// <summary>Oldest first.</summary>
    Task<IReadOnlyList<JobSummary>> ListAsync(CancellationToken cancellation);

    Task<JobResult> StatusAsync(string id, CancellationToken cancellation);

    /// <summary>What has happened to the job, one event a line.</summary>
    Task<string> LogsAsync(string id, CancellationToken cancellation);

    /// <summary>The job's <c>history.csv</c> so far; empty unless it is running, was cancelled or has finished.</summary>
    Task<string> HistoryAsync(string id, CancellationToken cancellation);

    /// <summary>Returns once the request is stored; the job stops soon after. Does nothing to a job that has ended.</summary>
    Task CancelAsync(string id, CancellationToken cancellation);

    /// <summary>Queues a cancelled or failed job again, to go on from its checkpoint.</summary>
    Task ResumeAsync(string id, CancellationToken cancellation);

    /// <summary>Deletes a job that is not running, with its outputs and the uploads that only it names.</summary>
    Task DeleteAsync(string id, CancellationToken cancellation);

    /// <summary>Copies one of a finished job's outputs, such as <c>model.json</c>. Writes nothing before a refusal.</summary>
    Task FetchAsync(string id, string file, Stream destination, CancellationToken cancellation);

    Task<IReadOnlyList<SiloSummary>> SilosAsync(CancellationToken cancellation);
}
