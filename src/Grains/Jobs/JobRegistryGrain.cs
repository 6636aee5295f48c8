using System.Diagnostics;
using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Telemetry;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace DistOpt.Grains.Jobs;

/// <summary>
/// Acts on a change only once the store has it. Changes take turns, while questions are answered from memory, so jobs can still be
/// listed and watched while the store is slow or offline.
/// </summary>
[GrainType("registry"), Reentrant]
internal sealed partial class JobRegistryGrain(
    QueueOptions queue,
    JobStore store,
    IClusterMembershipService membership,
    TimeProvider time,
    ILogger<JobRegistryGrain> log,
    SiloMonitor? monitor = null) : Grain, IJobRegistryGrain, IDisposable
{
    private static readonly TimeSpan FirstSweep = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan SweepInterval = TimeSpan.FromHours(1);

    private readonly JobTableFile _file = new(store);
    private readonly SemaphoreSlim _turn = new(1);
    private JobTable? _table;
    private bool _mustReload = true;
    private bool _deactivated;
    private string? _storeFailure;

    private AttemptWatchers Watchers => field ??= new AttemptWatchers(GrainFactory, time, () => ChangeAsync(table => table).Ignore());

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        this.RegisterGrainTimer(SweepAsync, FirstSweep, SweepInterval);
        return Task.CompletedTask;
    }

    public Task AddAsync(JobSummary job, string? traceParent) => ChangeAsync(table =>
    {
        if (table.Find(job.Id) is not null)
        {
            return table;
        }

        return table.Jobs.Length < ClusterLimits.Jobs
            ? table with { Jobs = [.. table.Jobs, new JobRecord { Summary = job, TraceParent = traceParent }] }
            : throw new RefusedException(
                Refusal.TooManyJobs, $"The cluster holds {ClusterLimits.Jobs} jobs, its limit. Delete some first.");
    });

    public async Task<JobRecord[]> ListAsync()
    {
        JobTable table = await TableAsync();
        Dictionary<string, QueueEntry> queued = JobQueue.Plan(table, queue).ToDictionary(entry => entry.Job.Summary.Id);
        return Array.ConvertAll(table.Jobs, job => Describe(job, queued.GetValueOrDefault(job.Summary.Id)));
    }

    public async Task<(JobRecord Record, AttemptStatus? Latest)> FindAsync(string id)
    {
        JobTable table = await TableAsync();
        JobRecord job = table.Get(id);
        QueueEntry? queued = job.Summary.Status == JobStatus.Queued ? JobQueue.Plan(table, queue).Find(entry => entry.Job == job) : null;
        return (Describe(job, queued), Watchers.LatestOf(job));
    }

    public Task CancelAsync(string id) => ChangeAsync(table => table.Get(id) switch
    {
        { Summary.Status: JobStatus.Queued } job => table.With(job.Cancelled()),
        { Summary.Status: JobStatus.Running, Cancelling: false } job => table.With(Watchers.Current(job) with { Cancelling = true }),
        _ => table,
    });

    public Task ResumeAsync(string id) => ChangeAsync(table => table.Get(id) switch
    {
        { Summary.Status: JobStatus.Cancelled or JobStatus.Failed } job => table.With(job.Queued()),
        { Cancelling: true } => throw new RefusedException(Refusal.Conflict, $"Job {id} is still stopping. Resume it once it has."),
        var job when job.Summary.Status.HasOutputs() =>
            throw new RefusedException(Refusal.Conflict, $"Job {id} has finished, so there is nothing to resume."),
        _ => table,
    });

    public async Task DeleteAsync(string id)
    {
        JobRecord job = (await TableAsync()).Get(id);
        try
        {
            await ChangeAsync(Remove);
        }
        catch (RefusedException full) when (full.Reason == Refusal.StoreUnavailable && job.Summary.Status.HasEnded())
        {
            // A full store has no room for the shorter list until the job's files have gone.
            await store.RunAsync(() => store.Cleaner.Delete(id));
            await ChangeAsync(Remove);
        }

        await store.RunAsync(() => store.Cleaner.Delete(id));

        JobTable Remove(JobTable table) => table.Find(id)?.Summary.Status == JobStatus.Running
            ? throw new RefusedException(Refusal.Conflict, $"Job {id} is running. Cancel it before you delete it.")
            : table.Without(id);
    }

    public async Task<string[]> NudgeAsync()
    {
        await (_table is not null && _turn.CurrentCount == 0 ? Task.CompletedTask : ChangeAsync(table => table));
        return [.. _table!.Having(JobStatus.Running).Select(job => job.Summary.Id)];
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        _deactivated = true;
        monitor?.RegistryLeft();
        Watchers.Follow(new JobTable(), 0);
        return Task.CompletedTask;
    }

    public void Dispose() => _turn.Dispose();

    private async ValueTask<JobTable> TableAsync()
    {
        if (_table is null)
        {
            await ChangeAsync(table => table);
        }

        return _table!;
    }

    private JobRecord Describe(JobRecord job, QueueEntry? queued)
    {
        job = Watchers.Current(job);
        string? waiting = job.Summary.Status.HasEnded() ? null : _storeFailure ?? queued?.Obstacle;
        return waiting is null && queued is null
            ? job
            : job with { Summary = job.Summary with { Place = queued?.Place, Waiting = waiting } };
    }

    private async Task ChangeAsync(Func<JobTable, JobTable> change)
    {
        await _turn.WaitAsync();
        try
        {
            while (!await TryChangeAsync(change))
            {
                LogTwin();
            }

            _storeFailure = null;
        }
        catch (Exception failure) when (JobStore.IsFailure(failure))
        {
            _storeFailure = failure is StoreOfflineException ? "the store is offline" : "the store cannot be written";
            throw new RefusedException(Refusal.StoreUnavailable, store.Explain(failure));
        }
        finally
        {
            _turn.Release();
        }
    }

    // Records what has happened to the running jobs, fills the free places, and only then starts and stops anything.
    private async Task<bool> TryChangeAsync(Func<JobTable, JobTable> change)
    {
        if (_deactivated)
        {
            throw new SiloUnavailableException("The registry has moved to another silo.");
        }

        (_table, bool rebuilt) = _mustReload ? await Blocking.Run(() => _file.Load(new JobTable())) : (_table, false);
        ClusterMembershipSnapshot members = membership.CurrentSnapshot;
        JobTable before = _table!, asked = change(before);
        JobTable after = JobQueue.Assign(Watchers.Review(asked, members), queue, members.ActiveSilos());
        after = JobQueue.Age(after, queue, time.GetUtcNow());
        if (rebuilt || !ReferenceEquals(after, before))
        {
            // A save that fails may still have landed, so the next change starts from what is really there.
            _mustReload = true;
            if (!await Blocking.Run(() => _file.TrySave(after)))
            {
                return false;
            }

            await AnnounceAsync(before, after, members);
            DeleteExpired(asked, after);
        }

        _mustReload = false;
        _table = after;
        if (!_deactivated)
        {
            Watchers.Follow(after, startAfterEpoch: before.LastEpoch);
            monitor?.Reconciled(before, after);
        }

        return true;
    }

    private async Task AnnounceAsync(JobTable before, JobTable after, ClusterMembershipSnapshot members)
    {
        Dictionary<string, JobRecord> earlier = before.Jobs.ToDictionary(job => job.Summary.Id);
        foreach (JobRecord job in after.Jobs)
        {
            (string id, JobStatus status) = (job.Summary.Id, job.Summary.Status);
            JobRecord? was = earlier.GetValueOrDefault(id);
            if (was?.Summary.Status != status)
            {
                using Activity? span = Tracing.OfJob(status.Word(), id, job.TraceParent);
                LogStatus(id, status);
                if (job.Summary.Error is { } error)
                {
                    LogFailed(id, MessageText.Printable(error));
                }

                if (status.HasOutputs())
                {
                    InBackground(() => store.Cleaner.KeepOnlyOutputs(job));
                }
            }

            if (JobEvents.Between(was, job, members).ToArray() is [_, ..] events)
            {
                await Blocking.Run(() => store.Log.Append(id, events));
            }
        }
    }

    private void DeleteExpired(JobTable before, JobTable after)
    {
        string[] expired = [.. before.Jobs.Select(job => job.Summary.Id).Except(after.Jobs.Select(job => job.Summary.Id))];
        if (expired.Length > 0)
        {
            Array.ForEach(expired, LogExpired);
            InBackground(() => store.Cleaner.Delete(expired));
        }
    }

    private Task SweepAsync()
    {
        if (_table is { } table)
        {
            InBackground(() => store.Cleaner.Sweep(time.GetUtcNow(), table.Jobs));
        }

        return Task.CompletedTask;
    }

    private void InBackground(Action cleanUp) => Blocking.Run(cleanUp).ContinueWith(
        task => LogUntidy(task.Exception), CancellationToken.None, TaskContinuationOptions.OnlyOnFaulted, TaskScheduler.Default);

    [LoggerMessage(LogLevel.Information, "Job {JobId} is now {Status}.")]
    private partial void LogStatus(string jobId, JobStatus status);

    [LoggerMessage(LogLevel.Warning, "Job {JobId} failed: {Reason}")]
    private partial void LogFailed(string jobId, string reason);

    [LoggerMessage(LogLevel.Information, "Job {JobId} is deleted, having been kept for its retention period.")]
    private partial void LogExpired(string jobId);

    [LoggerMessage(LogLevel.Information, "Another silo has changed the list of jobs, which is read again.")]
    private partial void LogTwin();

    [LoggerMessage(LogLevel.Warning, "Files that are no longer needed could not be deleted from the store.")]
    private partial void LogUntidy(Exception? failure);
}
