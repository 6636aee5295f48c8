using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Grains.Coordination;
using DistOpt.Storage.Cluster;

namespace DistOpt.Grains.Jobs;

/// <summary>A watcher for each running job's coordinator, and what they have seen.</summary>
/// <param name="grains">Reaches the coordinators.</param>
/// <param name="time">The silo's clock.</param>
/// <param name="ended">Called when an attempt is over.</param>
internal sealed class AttemptWatchers(IGrainFactory grains, TimeProvider time, Action ended)
{
    private const string SiloLost = "Its coordinator's silo was lost. Check the silos' memory and logs.";

    private readonly Dictionary<long, AttemptWatcher> _byEpoch = [];

    public AttemptStatus? LatestOf(JobRecord job) => _byEpoch.GetValueOrDefault(job.Epoch)?.Latest;

    /// <summary>The record with the steps that its coordinator last reported.</summary>
    public JobRecord Current(JobRecord job) =>
        LatestOf(job) is { Result.Steps: > 0 and long steps } ? job with { Summary = job.Summary with { Steps = steps } } : job;

    /// <summary>Records what has happened to the running jobs.</summary>
    public JobTable Review(JobTable table, ClusterMembershipSnapshot members)
    {
        foreach (JobRecord job in table.Having(JobStatus.Running))
        {
            table = Review(job, members) is { } changed ? table.With(changed) : table;
        }

        return table;
    }

    /// <summary>Watches exactly the table's running jobs, and starts the attempts whose epochs are new.</summary>
    public void Follow(JobTable table, long startAfterEpoch)
    {
        JobRecord[] running = [.. table.Having(JobStatus.Running).Where(job => job.Silo is not null)];
        foreach (long epoch in _byEpoch.Keys.Except(running.Select(job => job.Epoch)).ToArray())
        {
            _byEpoch[epoch].Dismiss();
            _byEpoch.Remove(epoch);
        }

        foreach (JobRecord job in running)
        {
            if (!_byEpoch.TryGetValue(job.Epoch, out AttemptWatcher? watcher))
            {
                _byEpoch[job.Epoch] = watcher = new AttemptWatcher(CoordinatorGrain.Of(job, grains), job.TraceParent, time);
                watcher.RunAsync(start: job.Epoch > startAfterEpoch, ended).Ignore();
            }

            watcher.Cancelling = job.Cancelling;
        }
    }

    private JobRecord? Review(JobRecord job, ClusterMembershipSnapshot members)
    {
        if (job.Silo is null)
        {
            return job.Cancelling ? job.Cancelled() : null;
        }

        AttemptWatcher? watcher = _byEpoch.GetValueOrDefault(job.Epoch);
        SiloStatus silo = members.GetSiloStatus(SiloAddress.FromParsableString(job.Silo));
        bool leaving = silo is SiloStatus.ShuttingDown or SiloStatus.Stopping;
        return watcher switch
        {
            { Latest.Result: var result } when result.Status.HasEnded() => job.Ended(result),
            { Latest: { Abandoned: true } latest } => Current(job).Orphaned(latest.IsCrash, latest.Interruption),
            { Failing: true } when leaving => Current(job).Orphaned(crashed: false),

            // The membership table has never heard of the silo, so the record is from before Redis lost its data.
            null or { Failing: true } when silo == SiloStatus.None => Current(job).Orphaned(crashed: false),
            _ when silo == SiloStatus.Dead || watcher?.Silent == true => Current(job).Orphaned(crashed: true, SiloLost),
            { Latest.Checkpointed: true } when job.Crashes > 0 => job with { Crashes = 0 },
            _ => null,
        };
    }
}
