using System.Diagnostics;
using DistOpt.Core.Oracles;
using DistOpt.Core.Results;
using DistOpt.Core.State;

namespace DistOpt.Training.Runs;

/// <summary>
/// Drives a job to its end, in process or as a grain's background task: it stays on the scheduler that starts it.
/// </summary>
internal static class JobLoop
{
    private static readonly TimeSpan ProgressInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>
    /// Steps until the job has finished. <paramref name="stop"/> takes effect between steps, where the state is whole:
    /// the loop then saves a checkpoint and throws <see cref="OperationCanceledException"/>.
    /// </summary>
    public static async Task RunAsync(
        JobRun run, IOracle oracle, Func<byte[], ValueTask> checkpoint, Action<JobResult> progress, CancellationToken stop)
    {
        long saved = Stopwatch.GetTimestamp(), reported = saved;
        TimeSpan checkpointInterval = CheckpointInterval(run.Job.Problem.Dimension);
        while (!run.IsFinished)
        {
            bool stopping = stop.IsCancellationRequested;
            if (stopping || Stopwatch.GetElapsedTime(reported) >= ProgressInterval)
            {
                progress(run.Snapshot());

                // An oracle may answer without ever yielding, and status calls must get their turn.
                await Task.Yield();
                reported = Stopwatch.GetTimestamp();
            }

            if (stopping || Stopwatch.GetElapsedTime(saved) >= checkpointInterval)
            {
                await checkpoint(Archive.Save(run));
                saved = Stopwatch.GetTimestamp();
            }

            if (stopping)
            {
                throw new OperationCanceledException(stop);
            }

            await run.StepAsync(oracle, CancellationToken.None);
        }
    }

    // A state takes about 100 bytes a parameter, so this keeps the disk's load within 20 MB a second.
    private static TimeSpan CheckpointInterval(int parameters) => TimeSpan.FromSeconds(Math.Max(2, parameters / 200_000.0));
}
