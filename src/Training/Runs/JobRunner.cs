using System.Diagnostics;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Training.Checkpoints;

namespace DistOpt.Training.Runs;

/// <summary>Work on a prepared job that goes a step at a time, and can be saved between steps: a training run or a sweep of them.</summary>
internal interface IJobRun : ICheckpointable
{
    PreparedJob Job { get; }

    bool IsFinished { get; }

    /// <summary>Warnings about the run itself, which join those of its result.</summary>
    List<Warning> Warnings { get; }

    /// <summary>Takes one step. <paramref name="stop"/> may cut short a step that changes no state, and never makes it throw.</summary>
    ValueTask StepAsync(IJobShards shards, CancellationToken stop);

    /// <summary>Where it stands. Call it between steps.</summary>
    JobResult Snapshot();
}

/// <summary>
/// Restores, steps and checkpoints a run. Every route uses it: the command, the library, <c>frontier</c> and the coordinator grain.
/// It stays on the scheduler that starts it.
/// </summary>
/// <param name="checkpoints">Null where nobody could resume, as in a temporary folder.</param>
internal sealed class JobRunner(CheckpointFolder? checkpoints)
{
    private static readonly TimeSpan ProgressInterval = TimeSpan.FromMilliseconds(200);

    private Task _saving = Task.CompletedTask;

    /// <summary>Told a few times a second.</summary>
    public Action<JobResult>? Progress { get; init; }

    /// <summary>Told each time a checkpoint is on the disk.</summary>
    public Action? Checkpointed { get; init; }

    /// <summary>Null for two seconds, or more for a very wide model.</summary>
    public TimeSpan? CheckpointInterval { get; init; }

    /// <summary>Restores the newest whole checkpoint, and says whether there was one. A damaged one adds a warning to the run.</summary>
    public bool Restore(IJobRun run)
    {
        byte[]? state = checkpoints?.LoadNewest();
        if (state is not null)
        {
            Archive.Restore(run, state);
        }

        if (checkpoints is { IsOfEarlierMethod: true })
        {
            run.Warnings.Add(new Warning(
                "restarted", "An earlier DistOpt began this fit, by a method that is gone. It started again from its job and data."));
        }

        foreach (string path in checkpoints?.Damaged ?? [])
        {
            string from = state is null ? "its first step" : "the one before";
            run.Warnings.Add(new Warning(
                "damaged-checkpoint",
                $"The checkpoint {Path.GetFileName(path)} was damaged, so the run went on from {from}. The model is unaffected."));
        }

        return state is not null;
    }

    /// <summary>Restores a run and takes it to its end on shards in this process.</summary>
    public async Task RunInProcessAsync(IJobRun run, CancellationToken stop)
    {
        Restore(run);
        using var shards = new LocalShards(run.Job.Problem.Layout);
        await RunAsync(run, shards, stop);
    }

    /// <summary>
    /// Steps until the run has finished. <paramref name="stop"/> takes effect between steps, where the state is whole:
    /// the runner then saves a checkpoint and throws <see cref="OperationCanceledException"/>.
    /// </summary>
    public async Task RunAsync(IJobRun run, IJobShards shards, CancellationToken stop)
    {
        long saved = Stopwatch.GetTimestamp(), reported = saved;
        TimeSpan checkpointInterval = CheckpointInterval ?? UsualInterval(run.Job.Parameters);
        try
        {
            while (!run.IsFinished)
            {
                bool stopping = stop.IsCancellationRequested;
                if (stopping || Stopwatch.GetElapsedTime(reported) >= ProgressInterval)
                {
                    Progress?.Invoke(run.Snapshot());

                    // An executor may answer without ever yielding, and status calls must get their turn.
                    await Task.Yield();
                    reported = Stopwatch.GetTimestamp();
                }

                if (stopping || Stopwatch.GetElapsedTime(saved) >= checkpointInterval)
                {
                    await SaveAsync(run);
                    saved = Stopwatch.GetTimestamp();
                }

                if (stopping)
                {
                    throw new OperationCanceledException(stop);
                }

                await run.StepAsync(shards, stop);
            }
        }
        finally
        {
            await _saving;
        }
    }

    // A state takes about 400 bytes a parameter, so this keeps the disk's load within 20 MB a second.
    private static TimeSpan UsualInterval(int parameters) => TimeSpan.FromSeconds(Math.Max(2, parameters / 50_000.0));

    // The run goes on while the disk works. A failure surfaces at the next checkpoint, or at the end.
    private async Task SaveAsync(IJobRun run)
    {
        if (checkpoints is null)
        {
            return;
        }

        await _saving;
        _saving = WriteAsync(Archive.Save(run));

        async Task WriteAsync(byte[] state)
        {
            await Blocking.Run(() => checkpoints.Save(state));
            Checkpointed?.Invoke();
        }
    }
}
