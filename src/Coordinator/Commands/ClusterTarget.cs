using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary>Where and how to submit a job.</summary>
/// <param name="Address">The cluster's.</param>
/// <param name="Name">Null for the default.</param>
/// <param name="Priority">Higher priorities leave the queue first.</param>
/// <param name="Detach">Whether to print the job's id and return.</param>
internal sealed record ClusterTarget(string Address, string? Name, int Priority, bool Detach)
{
    /// <summary>Submits a job and, unless detached, waits for it. If it finishes, <paramref name="deliver"/> takes its outputs.</summary>
    public async Task<ExitCode> RunAsync(
        JobRequest request, Output output, Func<IJobClient, JobResult, Task<ExitCode>> deliver, CancellationToken cancellation)
    {
        await using IJobClient client = await JobClients.ConnectAsync(Address, cancellation);
        string id = await client.UploadAndSubmitAsync(request, Output.Note, cancellation, Name, Priority);
        if (Detach)
        {
            output.Line(id);
            output.Document(new JobResult { Status = JobStatus.Queued, Id = id }, ResultJson.Default.JobResult);
            return ExitCode.Done;
        }

        Output.Note($"Submitted job {id}. It goes on if this command ends; 'distopt jobs cancel {id}' stops it.");
        JobResult result = await JobView.WatchAsync(client, id, cancellation);
        return result.Status.HasOutputs() ? await deliver(client, result) : JobView.ShowEnd(result, output, folder: null);
    }

    /// <summary>The same, with the outputs fetched into a folder, if there is one, and the result shown.</summary>
    public async Task<ExitCode> RunIntoFolderAsync(
        JobRequest request, string? folder, Output output, CancellationToken cancellation, Func<ExitCode>? show = null)
    {
        // Claimed first, so that a folder that cannot be used is refused before the job runs and not after.
        using Workspace? workspace = Detach || folder is null ? null : new Workspace(folder, request);
        return await RunAsync(request, output, DeliverAsync, cancellation);

        async Task<ExitCode> DeliverAsync(IJobClient client, JobResult result)
        {
            if (workspace is not null)
            {
                await client.FetchAllAsync(result, workspace, cancellation);
                JobView.NoteLastMet(workspace);
            }

            return show?.Invoke() ?? JobView.ShowEnd(result, output, folder);
        }
    }
}
