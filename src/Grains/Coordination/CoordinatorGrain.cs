using System.Globalization;
using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Grains.Jobs;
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
    JobFilesFactory filesOf,
    GrainExecutors executors,
    MemoryBudget memory,
    IClusterMembershipService membership,
    TimeProvider time,
    ILogger<CoordinatorGrain> log,
    QueueOptions? queue = null,
    SiloMonitor? monitor = null) : Grain, ICoordinatorGrain, IDisposable
{
    /// <summary>How long a stop waits for the step in hand. After that, the last checkpoint has to do.</summary>
    private static readonly TimeSpan StopGrace = TimeSpan.FromSeconds(10);

    private readonly CancellationTokenSource _stop = new();
    private readonly CancellationTokenSource _abort = new();
    private Attempt? _work;
    private Task<AttemptStatus>? _attempt;
    private bool _leaving;

    private JobResult Latest => _work?.Latest ?? new JobResult { Status = JobStatus.Running };

    public static string Key(SiloAddress silo, string id, long epoch) =>
        PinnedPlacement.Key(silo, id, epoch.ToString(CultureInfo.InvariantCulture));

    /// <summary>The coordinator of a job that has one.</summary>
    public static ICoordinatorGrain Of(JobRecord job, IGrainFactory grains) =>
        grains.GetGrain<ICoordinatorGrain>(Key(SiloAddress.FromParsableString(job.Silo!), job.Summary.Id, job.Epoch));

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
            return new AttemptStatus { Result = Latest, Abandoned = true };
        }

        await Task.WhenAny(_attempt, Task.Delay(patience, time));
        return _attempt.IsCompleted ? await _attempt : new AttemptStatus { Result = Latest, Checkpointed = _work!.HasCheckpointed };
    }

    public Task<string> HistoryAsync() => Task.FromResult(_work?.Run?.History.ToCsv() ?? "");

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
        if (membership.CurrentSnapshot.ActiveSilos().All(silo => silo.Equals(GrainContext.Address.SiloAddress)))
        {
            // No other silo can take the passes that the step in hand still needs.
            _abort.CancelAfter(TimeSpan.FromSeconds(1));
        }

        await (_attempt?.WaitAsync(cancellationToken) ?? Task.CompletedTask);
    }

    public void Dispose()
    {
        _stop.Dispose();
        _abort.Dispose();
    }

    private async Task<AttemptStatus> AttemptAsync(string id, long epoch, string? traceParent)
    {
        IJobFiles files = filesOf(id, epoch);
        using var stored = files as StoredJobFiles;
        _work = new Attempt(id, epoch, files, executors, memory, log)
        {
            Stop = _stop.Token,
            Abort = _abort.Token,
            CheckpointInterval = queue?.CheckpointInterval,
        };
        using AttemptMonitor? attempt = _work.Monitor = monitor?.Attempt(id, epoch, traceParent, () => Latest);
        AttemptStatus report = await RunAndReportAsync(_work, stored, id, epoch);
        attempt?.End(report.Result);
        return report;
    }

    private async Task<AttemptStatus> RunAndReportAsync(Attempt work, StoredJobFiles? stored, string id, long epoch)
    {
        try
        {
            LogStarted(id, epoch);
            return new AttemptStatus { Result = await work.RunAsync() };
        }
        catch (Exception failure) when (failure is FencedException || _leaving)
        {
            LogHandedOver(id, epoch, Latest.Steps);
            return new AttemptStatus { Result = Latest, Abandoned = true };
        }
        catch (OperationCanceledException) when (_stop.IsCancellationRequested)
        {
            return new AttemptStatus { Result = Latest with { Status = JobStatus.Cancelled, Phase = null } };
        }
        catch (Exception failure)
        {
            (string message, Remedy remedy) = await Blocking.Run(() => stored?.Diagnose(failure) ?? (failure.Message, Remedy.None));
            if (remedy != Remedy.None)
            {
                LogInterrupted(id, message);
                return new AttemptStatus { Result = Latest, Abandoned = true, Interruption = message, IsCrash = remedy == Remedy.Retry };
            }

            bool badInput = failure is InputException;
            if (!badInput)
            {
                LogFailed(failure, id);
            }

            JobResult failed = Latest with { Status = JobStatus.Failed, Phase = null, Error = message, BadInput = badInput };
            return new AttemptStatus { Result = failed, Failure = failure };
        }
    }

    [LoggerMessage(LogLevel.Information, "Job {JobId} is coordinated here, in epoch {Epoch}.")]
    private partial void LogStarted(string jobId, long epoch);

    [LoggerMessage(LogLevel.Information, "Job {JobId} is handed over from epoch {Epoch} at step {Step}.")]
    private partial void LogHandedOver(string jobId, long epoch, long step);

    [LoggerMessage(LogLevel.Warning, "Job {JobId} is interrupted: {Reason}")]
    private partial void LogInterrupted(string jobId, string reason);

    // The registry logs every failure's message. This adds the stack trace of one that is not the input's fault.
    [LoggerMessage(LogLevel.Warning, "Job {JobId} met an unexpected failure.")]
    private partial void LogFailed(Exception failure, string jobId);
}
