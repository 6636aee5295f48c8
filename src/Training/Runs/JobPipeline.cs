using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Frontiers;
using DistOpt.Training.Requests;

namespace DistOpt.Training.Runs;

/// <summary>Takes a training job or a sweep from its files to its outputs, for the command, the library and a cluster alike.</summary>
internal static class JobPipeline
{
    /// <summary>Stays on the scheduler that starts it.</summary>
    /// <param name="files">Where the job's data, checkpoints and outputs lie.</param>
    /// <param name="route">How the data is read.</param>
    /// <param name="train">Restores the run from its checkpoints and steps it to its end, on shards of the caller's choosing.</param>
    /// <param name="stop">Stops the reading.</param>
    public static async Task<(IJobRun Run, JobResult Result)> RunAsync(
        IJobFiles files, ReadRoute route, Func<IJobRun, CheckpointFolder?, Task> train, CancellationToken stop)
    {
        PreparedJob job = await Blocking.Run(() => files.Prepare(route, stop));
        IJobRun run = files.Request is FrontierRequest sweep
            ? new Frontier(job, sweep.Requirement - 1, sweep.Bounds ?? [], files.Staging!, TimeProvider.System)
            {
                // No checkpoint may count a point as finished while its files could still be lost.
                PointWritten = () => Blocking.Run(files.KeepOutputs),
            }
            : new JobRun(job, TimeProvider.System) { OutputFolder = files.Staging };
        await train(run, files.Checkpoints((run as Frontier)?.Fingerprint ?? job.Fingerprint));
        JobResult result = run is Frontier { Result: { } frontier }
            ? new JobResult
            {
                Status = frontier.Status,
                Answer = frontier.Answer,
                Data = frontier.Data,
                CodedWarnings = Warning.Zip(frontier.Warnings, frontier.WarningCodes),
            }
            : ((JobRun)run).Trained.Result;
        await Blocking.Run(() => files.Publish(result));
        return (run, result);
    }

    /// <summary>The same, on shards in this process.</summary>
    public static Task<(IJobRun Run, JobResult Result)> RunInProcessAsync(
        IJobFiles files, Action<JobResult> progress, CancellationToken stop) =>
        RunAsync(
            files,
            new ReadRoute(_ => { }),
            (run, checkpoints) => new JobRunner(checkpoints) { Progress = progress }.RunInProcessAsync(run, stop),
            stop);

    /// <summary>The job that a request trains, once or for each bound.</summary>
    public static JobSpec SpecOf(JobRequest request) => request is FrontierRequest sweep ? sweep.ToSpec() : ((TrainRequest)request).Job;
}
