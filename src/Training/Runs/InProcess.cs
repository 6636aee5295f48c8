using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Training.Checkpoints;

namespace DistOpt.Training.Runs;

/// <summary>The route without Orleans.</summary>
internal static class InProcess
{
    /// <summary>Runs a job to its end, from the newest of its checkpoints if it has any.</summary>
    public static async Task<JobRun> RunAsync(
        PreparedJob job, CheckpointFolder? checkpoints, Action<JobResult> progress, CancellationToken stop)
    {
        var run = new JobRun(job, TimeProvider.System);
        if (checkpoints?.LoadNewest() is { } state)
        {
            Archive.Restore(run, state);
        }

        using OpenSplit shards = job.OpenTrainingRows();
        await JobLoop.RunAsync(run, shards, Save, progress, stop);
        return run;

        ValueTask Save(byte[] bytes)
        {
            checkpoints?.Save(bytes);
            return default;
        }
    }
}
