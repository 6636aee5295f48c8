using System.Diagnostics;
using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Telemetry;
using DistOpt.Storage;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;

namespace DistOpt.Grains.Jobs;

/// <summary>
/// Acts on a change only once Redis has accepted it. Each write is a compare-and-set, so a stale twin of this grain can neither
/// hand out an epoch nor record a result.
/// </summary>
[GrainType("registry")]
internal sealed partial class JobRegistryGrain(
    [PersistentState("jobs")] IPersistentState<JobTable> stored,
    QueueOptions queue,
    JobStore store,
    IClusterMembershipService membership,
    TimeProvider time,
    ILogger<JobRegistryGrain> log,
    SiloMonitor? monitor = null) : Grain, IJobRegistryGrain, IRemindable
{
    private readonly Dictionary<long, AttemptWatcher> _watchers = [];
    private Task? _reminder;

    private JobTable Table => stored.State;

    public async Task AddAsync(string id, string name, string? traceParent)
    {
        if (Table.Find(id) is null)
        {
            if (Table.Jobs.Length >= ClusterLimits.Jobs)
            {
                throw new RefusedException(
                    Refusal.TooManyJobs, $"The cluster holds {ClusterLimits.Jobs} jobs, its limit. Delete some first.");
            }

            var summary = new JobSummary { Id = id, Name = name, Status = JobStatus.Queued, Submitted = time.GetUtcNow() };
            await ReconcileAsync(
                Table with { Jobs = [.. Table.Jobs, new JobRecord { Summary = summary, TraceParent = traceParent }] });
        }
    }

    public Task<JobRecord[]> ListAsync() => Task.FromResult(Array.ConvertAll(Table.Jobs, Current));

    public Task<(JobRecord Record, AttemptStatus? Latest)> FindAsync(string id)
    {
        JobRecord job = Get(id);
        return Task.FromResult((job, _watchers.GetValueOrDefault(job.Epoch)?.Latest));
    }

    public Task CancelAsync(string id) => Get(id) switch
    {
        { Summary.Status: JobStatus.Queued } job => ReconcileAsync(Table.With(job.Cancelled())),
        { Summary.Status: JobStatus.Running } job => ReconcileAsync(Table.With(job with { Cancelling = true })),
        _ => Task.CompletedTask,
    };

    public Task ResumeAsync(string id) => Get(id) switch
    {
        { Summary.Status: JobStatus.Cancelled or JobStatus.Failed } job => ReconcileAsync(Table.With(job.Queued())),
        { Cancelling: true } => throw new RefusedException(Refusal.Conflict, $"Job {id} is still stopping. Resume it once it has."),
        var job when job.Summary.Status.HasModel() =>
            throw new RefusedException(Refusal.Conflict, $"Job {id} has finished, so there is nothing to resume."),
        _ => Task.CompletedTask,
    };

    public async Task<bool> RemoveAsync(string id)
    {
        if (Table.Find(id) is not { } job)
        {
            return false;
        }

        if (job.Summary.Status == JobStatus.Running)
        {
            throw new RefusedException(Refusal.Conflict, $"Job {id} is running. Cancel it before you delete it.");
        }

        await ReconcileAsync(Table with { Jobs = Array.FindAll(Table.Jobs, other => other != job) });
        return true;
    }

    public Task NudgeAsync()
    {
        if (_reminder is not { IsFaulted: false })
        {
            _reminder = this.RegisterOrUpdateReminder("sweep", TimeSpan.FromMinutes(1), TimeSpan.FromHours(1));
        }

        return ReconcileAsync(Table);
    }

    public Task ReceiveReminder(string reminderName, TickStatus status)
    {
        Tidy(() => store.Sweep(time.GetUtcNow().UtcDateTime));
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        monitor?.RegistryLeft();
        foreach (AttemptWatcher watcher in _watchers.Values)
        {
            watcher.Dismiss();
        }

        return Task.CompletedTask;
    }

    private JobRecord Get(string id) =>
        Table.Find(id) is { } job ? Current(job) : throw RefusedException.NoSuchJob(id);

    private JobRecord Current(JobRecord job) =>
        _watchers.GetValueOrDefault(job.Epoch)?.Latest is { Result.Steps: > 0 and long steps }
            ? job with { Summary = job.Summary with { Steps = steps } }
            : job;

    // Records what has happened to the running jobs, fills the free places, and only then starts and stops anything.
    private async Task ReconcileAsync(JobTable table)
    {
        ClusterMembershipSnapshot members = membership.CurrentSnapshot;
        foreach (JobRecord job in table.Having(JobStatus.Running))
        {
            table = Review(job, members) is { } changed ? table.With(changed) : table;
        }

        JobTable before = Table;
        table = Assign(table, members.ActiveSilos());
        if (!ReferenceEquals(table, before))
        {
            await SaveAsync(table);
            Announce(before);
        }

        Watch(before.LastEpoch);
        monitor?.Reconciled(before, Table);
    }

    private JobRecord? Review(JobRecord job, ClusterMembershipSnapshot members)
    {
        if (job.Silo is null)
        {
            return job.Cancelling ? job.Cancelled() : null;
        }

        AttemptWatcher? watcher = _watchers.GetValueOrDefault(job.Epoch);
        SiloStatus silo = members.GetSiloStatus(SiloAddress.FromParsableString(job.Silo));
        bool leaving = silo is SiloStatus.ShuttingDown or SiloStatus.Stopping;
        return watcher switch
        {
            { Latest.Result: var result } when result.Status.HasEnded() => job.Ended(result),
            { Latest.Abandoned: true } => Current(job).Orphaned(crashed: false),
            { Failing: true } when leaving => Current(job).Orphaned(crashed: false),
            _ when silo == SiloStatus.Dead || watcher?.Silent == true => Current(job).Orphaned(crashed: true),
            { Latest.Checkpointed: true } when job.Crashes > 0 => job with { Crashes = 0 },
            _ => null,
        };
    }

    private JobTable Assign(JobTable table, List<SiloAddress> silos)
    {
        JobRecord[] running = [.. table.Having(JobStatus.Running)];
        IEnumerable<JobRecord> admitted = table.Having(JobStatus.Queued).Take(queue.MaxRunning - running.Length);
        foreach (JobRecord job in silos.Count == 0 ? [] : running.Where(job => job.Silo is null).Concat(admitted))
        {
            SiloAddress idlest = silos.MinBy(
                silo => table.Having(JobStatus.Running).Count(other => other.Silo == silo.ToParsableString()))!;
            table = table.With(job.Assigned(idlest, table.LastEpoch + 1));
        }

        return table;
    }

    private async Task SaveAsync(JobTable table)
    {
        JobTable before = Table;
        try
        {
            stored.State = table;
            await stored.WriteStateAsync();
        }
        catch
        {
            // The write may or may not have landed. The next activation reads what is really there.
            stored.State = before;
            DeactivateOnIdle();
            throw;
        }
    }

    private void Announce(JobTable before)
    {
        Dictionary<string, JobStatus> earlier = before.Jobs.ToDictionary(job => job.Summary.Id, job => job.Summary.Status);
        foreach (JobRecord job in Table.Jobs)
        {
            (string id, JobStatus status) = (job.Summary.Id, job.Summary.Status);
            if (earlier.TryGetValue(id, out JobStatus was) && was == status)
            {
                continue;
            }

            using Activity? span = Tracing.OfJob(status.Word(), id, job.TraceParent);
            LogStatus(id, status);
            if (status.HasModel())
            {
                Tidy(() => store.KeepOnlyOutputs(id, job.Epoch));
            }
        }
    }

    private void Watch(long startAfterEpoch)
    {
        JobRecord[] running = [.. Table.Having(JobStatus.Running).Where(job => job.Silo is not null)];
        foreach (long epoch in _watchers.Keys.Except(running.Select(job => job.Epoch)).ToArray())
        {
            _watchers[epoch].Dismiss();
            _watchers.Remove(epoch);
        }

        foreach (JobRecord job in running)
        {
            if (!_watchers.TryGetValue(job.Epoch, out AttemptWatcher? watcher))
            {
                _watchers[job.Epoch] = watcher = new AttemptWatcher(GrainFactory.CoordinatorOf(job), job.TraceParent, time);
                IJobRegistryGrain self = this.AsReference<IJobRegistryGrain>();
                watcher.RunAsync(start: job.Epoch > startAfterEpoch, ended: () => self.NudgeAsync().Ignore()).Ignore();
            }

            watcher.Cancelling = job.Cancelling;
        }
    }

    private void Tidy(Action work) =>
        Blocking.Run(work).ContinueWith(
            task => LogUntidy(task.Exception),
            CancellationToken.None,
            TaskContinuationOptions.OnlyOnFaulted,
            TaskScheduler.Default);

    [LoggerMessage(LogLevel.Information, "Job {JobId} is now {Status}.")]
    private partial void LogStatus(string jobId, JobStatus status);

    [LoggerMessage(LogLevel.Warning, "Files that are no longer needed could not be deleted from the store.")]
    private partial void LogUntidy(Exception? failure);
}
