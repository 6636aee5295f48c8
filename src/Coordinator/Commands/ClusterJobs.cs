using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary>What <c>train --cluster</c> and <c>jobs</c> share.</summary>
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
        catch (RefusedException refusal) when (refusal.Reason is Refusal.NotFound or Refusal.Conflict or Refusal.Forbidden)
        {
            throw new InputException(refusal.Message, refusal);
        }
    }

    /// <summary>Submits a job and, unless detached, waits for it and fetches its outputs.</summary>
    public static async Task<ExitCode> TrainAsync(
        JobSpec job, ClusterTarget cluster, string folder, Output output, CancellationToken cancellation)
    {
        // Claimed first, so that a folder that cannot be used is refused before the job runs and not after.
        using Workspace? claim = cluster.Detach ? null : new Workspace(folder);
        return await WithClientAsync(cluster.Address, SubmitAsync, cancellation);

        async Task<ExitCode> SubmitAsync(IJobClient client)
        {
            string id = await client.UploadAndSubmitAsync(job, Output.Note, cancellation, cluster.Name, cluster.Priority);
            if (cluster.Detach)
            {
                output.Line(id);
                output.Document(new JobResult { Status = JobStatus.Queued, Id = id }, ResultJson.Default.JobResult);
                return ExitCode.Done;
            }

            Output.Note($"Submitted job {id}. It goes on if this command ends; 'distopt jobs cancel {id}' stops it.");
            JobResult result = await WatchAsync(client, id, cancellation);
            if (result.Status.HasModel())
            {
                await client.FetchAllAsync(id, folder, cancellation);
            }

            return Show(result, output, folder);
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

        return ResultView.Show(result, output, folder);
    }
}
