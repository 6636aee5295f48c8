using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Storage.Cluster;

namespace DistOpt.Grains.Jobs;

/// <summary>A queued job.</summary>
/// <param name="Job">Its record.</param>
/// <param name="Place">From 1.</param>
/// <param name="Obstacle">Why it cannot start; null if it can.</param>
internal sealed record QueueEntry(JobRecord Job, int Place, string? Obstacle);

/// <summary>Who goes next: the highest priority, then the earliest submission. A running job is never displaced.</summary>
internal static class JobQueue
{
    /// <summary>The queued jobs in order. A job whose owner is at the cap lets those behind it pass.</summary>
    public static List<QueueEntry> Plan(JobTable table, QueueOptions options)
    {
        List<string?> owners = [.. table.Having(JobStatus.Running).Select(job => job.Summary.Owner)];
        List<QueueEntry> queue = [];
        foreach (JobRecord job in table.Having(JobStatus.Queued).OrderByDescending(job => job.Summary.Priority))
        {
            string? owner = job.Summary.Owner, obstacle = null;
            if (owner is not null && owners.Count(other => other == owner) >= options.MaxPerOwner)
            {
                obstacle = $"{owner} is running {MessageText.Count(options.MaxPerOwner, "job")}, the most for one owner";
            }
            else if (owners.Count >= options.MaxRunning)
            {
                obstacle = $"the cluster is running {MessageText.Count(options.MaxRunning, "job")}, the most at once";
            }
            else
            {
                owners.Add(owner);
            }

            queue.Add(new QueueEntry(job, queue.Count + 1, obstacle));
        }

        return queue;
    }

    /// <summary>
    /// Gives a silo and an epoch to each running job that has lost its coordinator, and to each queued job that can start.
    /// </summary>
    public static JobTable Assign(JobTable table, QueueOptions options, List<SiloAddress> silos)
    {
        if (silos.Count == 0)
        {
            return table;
        }

        JobRecord[] starting =
        [
            .. table.Having(JobStatus.Running).Where(job => job.Silo is null),
            .. Plan(table, options).Where(entry => entry.Obstacle is null).Select(entry => entry.Job),
        ];
        foreach (JobRecord job in starting)
        {
            SiloAddress idlest =
                silos.MinBy(silo => table.Having(JobStatus.Running).Count(other => other.Silo == silo.ToParsableString()))!;
            table = table.With(job.Assigned(idlest, table.LastEpoch + 1));
        }

        return table;
    }

    /// <summary>Notes when jobs ended, and drops those that have been kept long enough.</summary>
    public static JobTable Age(JobTable table, QueueOptions options, DateTimeOffset now)
    {
        return table.Jobs.Any(job => IsUndated(job) || HasExpired(job))
            ? table with { Jobs = [.. table.Jobs.Where(job => !HasExpired(job)).Select(Dated)] }
            : table;

        bool HasExpired(JobRecord job) => now - job.Summary.Ended > options.Retention;

        static bool IsUndated(JobRecord job) => job.Summary.Status.HasEnded() && job.Summary.Ended is null;

        JobRecord Dated(JobRecord job) => IsUndated(job) ? job with { Summary = job.Summary with { Ended = now } } : job;
    }
}
