using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary>What <c>jobs</c> and the commands that take <c>--cluster</c> share.</summary>
internal static class ClusterJobs
{
    public static async Task<ExitCode> WithClientAsync(
        string address, Func<IJobClient, Task<ExitCode>> work, CancellationToken cancellation)
    {
        await using IJobClient client = await JobClients.ConnectAsync(address, cancellation);
        try
        {
            return await work(client);
        }
        catch (RefusedException refusal) when (refusal.IsCallersFault)
        {
            throw new InputException(refusal.Message, refusal);
        }
    }

    /// <summary>Submits a job and, unless detached, waits for it. If it finishes, <paramref name="deliver"/> takes its outputs.</summary>
    public static Task<ExitCode> RunAsync(
        JobRequest request, ClusterTarget cluster, Output output,
        Func<IJobClient, JobResult, Task<ExitCode>> deliver, CancellationToken cancellation)
    {
        return WithClientAsync(cluster.Address, SubmitAsync, cancellation);

        async Task<ExitCode> SubmitAsync(IJobClient client)
        {
            string id = await client.UploadAndSubmitAsync(request, Output.Note, cancellation, cluster.Name, cluster.Priority);
            if (cluster.Detach)
            {
                output.Line(id);
                output.Document(new JobResult { Status = JobStatus.Queued, Id = id }, ResultJson.Default.JobResult);
                return ExitCode.Done;
            }

            Output.Note($"Submitted job {id}. It goes on if this command ends; 'distopt jobs cancel {id}' stops it.");
            JobResult result = await WatchAsync(client, id, cancellation);
            return result.Status.HasOutputs() ? await deliver(client, result) : Show(result, output, folder: null);
        }
    }

    /// <summary>The same, with the outputs fetched into a folder, if there is one, and the result shown.</summary>
    public static async Task<ExitCode> RunIntoFolderAsync(
        JobRequest request, ClusterTarget cluster, string? folder, Output output,
        CancellationToken cancellation, Func<ExitCode>? show = null)
    {
        // Claimed first, so that a folder that cannot be used is refused before the job runs and not after.
        using Workspace? workspace = cluster.Detach || folder is null ? null : new Workspace(folder, request);
        return await RunAsync(request, cluster, output, DeliverAsync, cancellation);

        async Task<ExitCode> DeliverAsync(IJobClient client, JobResult result)
        {
            if (workspace is not null)
            {
                await client.FetchAllAsync(result, workspace, cancellation);
                LocalJobs.NoteLastMet(workspace);
            }

            return show?.Invoke() ?? Show(result, output, folder);
        }
    }

    /// <summary>Shows the job's progress until it ends, and gives its final state.</summary>
    public static async Task<JobResult> WatchAsync(IJobClient client, string id, CancellationToken cancellation)
    {
        using var progress = new ProgressView();
        return await client.WatchAsync(id, cancellation).FirstAsync(HasEnded, cancellation);

        bool HasEnded(JobResult job)
        {
            if (!job.Status.HasEnded())
            {
                progress.Show(job);
            }

            return job.Status.HasEnded();
        }
    }

    /// <summary>Shows a job that has ended as a local run would, and gives the same exit code.</summary>
    public static ExitCode Show(JobResult result, Output output, string? folder)
    {
        if (result.Data is { } data)
        {
            ResultView.Introduce(data);
        }

        if (!result.Status.HasOutputs() || result.Kind is null or AuditRequest.Name)
        {
            return ResultView.Show(result, output, folder);
        }

        output.Document(result, ResultJson.Default.JobResult);
        Array.ForEach([.. result.Warnings], Output.Warning);
        output.Line(
            $"The {result.Kind} job has ended as {result.Status.Word()}. "
            + (folder is null ? $"'distopt jobs fetch {result.Id}' copies its outputs." : $"Wrote {folder}"));
        return result.Status is JobStatus.Met or JobStatus.Done ? ExitCode.Done : ExitCode.Missed;
    }
}
