using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt;

/// <summary>How a job is listed and queued on a cluster.</summary>
public sealed record SubmissionOptions
{
    /// <summary>What lists call the job. By default, the name of its training file.</summary>
    public string? Name { get; init; }

    /// <summary>From -1000 to 1000. Higher priorities leave the queue first.</summary>
    public int Priority { get; init; }
}

/// <summary>
/// Trains on a cluster, and gives the model that <see cref="Trainer"/> gives. A fault in a job, its data or an id is an
/// <see cref="InputException"/>. A cluster that cannot be reached or takes no work throws <see cref="IOException"/> or
/// <see cref="TimeoutException"/>.
/// </summary>
public sealed class ClusterClient : IAsyncDisposable
{
    private readonly IJobClient _jobs;

    private ClusterClient(IJobClient jobs) => _jobs = jobs;

    /// <summary>Connects as <c>--cluster</c> does, with the same environment variables.</summary>
    /// <param name="address"><c>http(s)://host:port</c> or <c>redis(s)://host:port</c>.</param>
    /// <param name="token">For the HTTP API, in place of <c>DISTOPT_TOKEN</c>.</param>
    /// <param name="cancellationToken">Stops the attempt.</param>
    public static async Task<ClusterClient> ConnectAsync(
        string address, string? token = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(address);
        return new ClusterClient(await JobClients.ConnectAsync(address, cancellationToken, token));
    }

    /// <summary>Queues training on some files, and gives the job's id.</summary>
    /// <param name="data">A local file, folder or glob, which is uploaded; or a <c>store:</c> or <c>s3://</c> path.</param>
    /// <param name="options">Test files are named in <see cref="TrainingOptions.Settings"/>, as <c>data.test</c>.</param>
    /// <param name="submission">The job's name and priority.</param>
    /// <param name="cancellationToken">Stops the upload.</param>
    public Task<string> SubmitAsync(
        string data, TrainingOptions options, SubmissionOptions? submission = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(data);
        ArgumentNullException.ThrowIfNull(options);
        if (options is not { Test: null, OutputFolder: null, Resume: false })
        {
            throw new InputException(
                "Test, OutputFolder and Resume are for local runs. Name test files in Settings as data.test, give the folder to "
                + "WaitAsync, and use ResumeAsync.");
        }

        JobSpec job = options.ToJob();
        return SendAsync(job with { Data = job.Data with { Train = [data] } }, submission, cancellationToken);
    }

    /// <summary>Queues a job file, and gives the job's id. Its local data files are uploaded.</summary>
    /// <param name="path">The job file, in YAML or JSON.</param>
    /// <param name="submission">The job's name and priority.</param>
    /// <param name="cancellationToken">Stops the upload.</param>
    public Task<string> SubmitJobAsync(string path, SubmissionOptions? submission = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return SendAsync(JobFile.Load(path, []), submission, cancellationToken);
    }

    /// <summary>Waits for a training job to end, and fetches its model.</summary>
    /// <param name="id">The job's.</param>
    /// <param name="outputFolder">A folder for the files that <c>distopt train</c> writes. By default none are written.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellationToken">Stops the wait, and not the job.</param>
    /// <exception cref="InvalidOperationException">The job was cancelled, or failed through no fault of its input.</exception>
    public Task<TrainingResult> WaitAsync(
        string id, string? outputFolder = null, IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        CallAsync(async () =>
        {
            JobResult result = await _jobs.WaitAsync(id, Report, cancellationToken);
            Report(result);
            if (result.Kind is not null || !result.Status.HasOutputs())
            {
                throw result switch
                {
                    { Kind: { } kind } => new InputException($"Job {id} is a {kind} job, which trains no single model."),
                    { BadInput: true } => new InputException(result.Error!),
                    _ => new InvalidOperationException($"Job {id} has ended as {result.Status.Word()}. {result.Error}".TrimEnd()),
                };
            }

            await (outputFolder is null ? Task.CompletedTask : _jobs.FetchAllAsync(id, outputFolder, cancellationToken));
            using var model = new MemoryStream(await _jobs.FetchBytesAsync(id, JobOutputs.Model, cancellationToken));
            return new TrainingResult(ModelFile.Load(model, JobOutputs.Model), result);

            void Report(JobResult job) => progress?.Report(new TrainingProgress(job));
        });

    /// <summary>Asks a job to stop and keep its checkpoint. Does nothing to one that has ended.</summary>
    /// <param name="id">The job's.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    public Task CancelAsync(string id, CancellationToken cancellationToken = default) =>
        ChangeAsync(() => _jobs.CancelAsync(id, cancellationToken));

    /// <summary>Queues a cancelled or failed job again, to go on from its checkpoint.</summary>
    /// <param name="id">The job's.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    public Task ResumeAsync(string id, CancellationToken cancellationToken = default) =>
        ChangeAsync(() => _jobs.ResumeAsync(id, cancellationToken));

    /// <summary>Deletes a job that is not running, its outputs and the uploads that only it names.</summary>
    /// <param name="id">The job's.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    public Task DeleteAsync(string id, CancellationToken cancellationToken = default) =>
        ChangeAsync(() => _jobs.DeleteAsync(id, cancellationToken));

    /// <summary>Closes the connection. Jobs go on.</summary>
    public ValueTask DisposeAsync() => _jobs.DisposeAsync();

    private static Task<bool> ChangeAsync(Func<Task> change) => CallAsync(async () =>
    {
        await change();
        return true;
    });

    private static async Task<T> CallAsync<T>(Func<Task<T>> call)
    {
        try
        {
            return await call();
        }
        catch (RefusedException refusal)
        {
            throw refusal.IsCallersFault ? new InputException(refusal.Message, refusal) : new IOException(refusal.Message, refusal);
        }
    }

    private Task<string> SendAsync(JobSpec job, SubmissionOptions? submission, CancellationToken cancellation)
    {
        (string? name, int priority) = (submission?.Name, submission?.Priority ?? 0);
        Submission.Validate(name, priority);
        return CallAsync(() => _jobs.UploadAndSubmitAsync(new TrainRequest(job), _ => { }, cancellation, name, priority));
    }
}
