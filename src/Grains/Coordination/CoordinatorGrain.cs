using System.Globalization;
using DistOpt.Contracts.Coordination;
using DistOpt.Core.Results;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Shards;
using DistOpt.Grains.Telemetry;
using DistOpt.Storage;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace DistOpt.Grains.Coordination;

/// <summary>
/// Runs a job's loop as a background task on the grain's scheduler, so calls are answered between its awaits. Background work
/// does not keep a grain alive: a coordinator that has been replaced, and so is no longer watched, is collected and stops.
/// </summary>
[GrainType("coordinator"), Pinned, Reentrant, CollectionAgeLimit(Minutes = 2)]
internal sealed partial class CoordinatorGrain(
    IJobFiles files, GrainExecutors executors, TimeProvider time, ILogger<CoordinatorGrain> log, SiloMonitor? monitor = null)
    : Grain, ICoordinatorGrain, IDisposable
{
    /// <summary>How long a stop waits for the step in hand. After that, the last checkpoint has to do.</summary>
    private static readonly TimeSpan StopGrace = TimeSpan.FromSeconds(10);

    private readonly CancellationTokenSource _stop = new();
    private readonly CancellationTokenSource _abort = new();
    private JobResult _latest = new() { Status = JobStatus.Running, Phase = JobPhase.Read.Describe() };
    private Task<AttemptStatus>? _attempt;
    private JobRun? _run;
    private AttemptMonitor? _monitor;
    private volatile bool _checkpointed;
    private bool _leaving;

    public static string Key(SiloAddress silo, string id, long epoch) =>
        PinnedPlacement.Key(silo, id, epoch.ToString(CultureInfo.InvariantCulture));

    public Task StartAsync(string? traceParent)
    {
        string[] key = PinnedPlacement.Parts(this.GetGrainId(), 2);
        _attempt ??= AttemptAsync(key[0], long.Parse(key[1], CultureInfo.InvariantCulture), traceParent);
        return Task.CompletedTask;
    }

    public async Task<AttemptStatus> WatchAsync(TimeSpan patience)
    {
        if (_attempt is null)
        {
            return new AttemptStatus { Result = _latest, Abandoned = true };
        }

        await Task.WhenAny(_attempt, Task.Delay(patience, time));
        return _attempt.IsCompleted ? await _attempt : new AttemptStatus { Result = _latest, Checkpointed = _checkpointed };
    }

    public Task<string> HistoryAsync() => Task.FromResult(_run?.History.ToCsv() ?? "");

    public Task StopAsync()
    {
        if (!_stop.IsCancellationRequested)
        {
            _abort.CancelAfter(StopGrace);
            _stop.Cancel();
        }

        return Task.CompletedTask;
    }

    public override async Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        _leaving = true;
        await StopAsync();
        await (_attempt?.WaitAsync(cancellationToken) ?? Task.CompletedTask);
    }

    public void Dispose()
    {
        _stop.Dispose();
        _abort.Dispose();
    }

    private async Task<AttemptStatus> AttemptAsync(string id, long epoch, string? traceParent)
    {
        using AttemptMonitor? attempt = _monitor = monitor?.Attempt(id, epoch, traceParent, () => _latest);
        AttemptStatus report = await TrainAndReportAsync(id, epoch);
        attempt?.End(report.Result);
        return report;
    }

    private async Task<AttemptStatus> TrainAndReportAsync(string id, long epoch)
    {
        try
        {
            LogStarted(id, epoch);
            return new AttemptStatus { Result = await TrainAsync(id, epoch, _stop.Token) };
        }
        catch (Exception failure) when (failure is FencedException || _leaving)
        {
            LogHandedOver(id, epoch, _latest.Steps);
            return new AttemptStatus { Result = _latest, Abandoned = true };
        }
        catch (OperationCanceledException) when (_stop.IsCancellationRequested)
        {
            return new AttemptStatus { Result = _latest with { Status = JobStatus.Cancelled, Phase = null } };
        }
        catch (Exception failure)
        {
            (string message, Remedy remedy) = await Blocking.Run(() => files.Diagnose(id, failure));
            if (remedy != Remedy.None)
            {
                LogInterrupted(id, message);
                return new AttemptStatus { Result = _latest, Abandoned = true, Interruption = message, IsCrash = remedy == Remedy.Retry };
            }

            bool badInput = failure is InputException;
            if (!badInput)
            {
                LogFailed(failure, id);
            }

            JobResult failed = _latest with { Status = JobStatus.Failed, Phase = null, Error = message, BadInput = badInput };
            return new AttemptStatus { Result = failed, Failure = failure };
        }
        finally
        {
            _run = null;
        }
    }

    private async Task<JobResult> TrainAsync(string id, long epoch, CancellationToken stop)
    {
        PreparedJob job = await Blocking.Run(() => files.Prepare(id, epoch, stop));
        CheckpointFolder checkpoints = files.Checkpoints(id, job.Fingerprint, epoch);
        using IOutputFolder outputs = files.Outputs(id, epoch);
        var run = new JobRun(job, time) { OutputFolder = outputs.Path };
        var runner = new JobRunner(checkpoints) { Progress = progress => _latest = progress, Checkpointed = OnCheckpointed };
        if (await Blocking.Run(() => runner.Restore(run)))
        {
            LogResumed(id, run.Snapshot().Steps);
        }

        foreach (string path in checkpoints.Damaged)
        {
            LogDamaged(id, path);
        }

        _run = run;
        _latest = run.Snapshot();
        using var shards = new GrainShards(id, executors, _monitor, _abort.Token);
        await shards.OpenAsync(job.Data.Train, stop);
        await runner.RunAsync(run, shards, stop);
        await Blocking.Run(outputs.Publish);
        return run.Trained.Result;
    }

    private void OnCheckpointed()
    {
        _checkpointed = true;
        _monitor?.Checkpointed();
    }

    [LoggerMessage(LogLevel.Information, "Job {JobId} is coordinated here, in epoch {Epoch}.")]
    private partial void LogStarted(string jobId, long epoch);

    [LoggerMessage(LogLevel.Information, "Job {JobId} resumes from its checkpoint at step {Step}.")]
    private partial void LogResumed(string jobId, long step);

    [LoggerMessage(LogLevel.Warning, "Job {JobId} passed over the damaged checkpoint {Path}.")]
    private partial void LogDamaged(string jobId, string path);

    [LoggerMessage(LogLevel.Information, "Job {JobId} is handed over from epoch {Epoch} at step {Step}.")]
    private partial void LogHandedOver(string jobId, long epoch, long step);

    [LoggerMessage(LogLevel.Warning, "Job {JobId} is interrupted: {Reason}")]
    private partial void LogInterrupted(string jobId, string reason);

    // The registry logs every failure's message. This adds the stack trace of one that is not the input's fault.
    [LoggerMessage(LogLevel.Warning, "Job {JobId} met an unexpected failure.")]
    private partial void LogFailed(Exception failure, string jobId);
}
