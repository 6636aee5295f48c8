using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Grains.Jobs;

/// <summary>The ways in which a job's record changes.</summary>
internal static class JobTransitions
{
    /// <summary>A job that brings down its silo, by its size for one, must not bring down each of them for ever.</summary>
    public const int MostCrashes = 5;

    private const int LongestError = 4000;

    public static JobRecord Queued(this JobRecord job) => new()
    {
        Summary = job.Summary with { Status = JobStatus.Queued, Error = null, Ended = null },
        Epoch = job.Epoch,
        TraceParent = job.TraceParent,
    };

    public static JobRecord Assigned(this JobRecord job, SiloAddress silo, long epoch) =>
        job with { Summary = job.Summary with { Status = JobStatus.Running }, Silo = silo.ToParsableString(), Epoch = epoch };

    public static JobRecord Ended(this JobRecord job, JobResult result) => new()
    {
        Summary = job.Summary with
        {
            Status = result.Status,
            Steps = result.Steps,
            Chance = result.Chance,
            Error = result.Error?.Length > LongestError ? result.Error[..LongestError] + "…" : result.Error,
        },
        Epoch = job.Epoch,
        TraceParent = job.TraceParent,
        BadInput = result.BadInput == true,
    };

    public static JobRecord Cancelled(this JobRecord job) =>
        job.Ended(new JobResult { Status = JobStatus.Cancelled, Steps = job.Summary.Steps });

    /// <summary>The job's coordinator is gone. If the job goes on, it keeps its place among the running and waits for a silo.</summary>
    /// <param name="job">A running job.</param>
    /// <param name="crashed">Whether the job itself may be to blame.</param>
    /// <param name="reason">What happened, as a sentence; null if the job was handed over in good order.</param>
    public static JobRecord Orphaned(this JobRecord job, bool crashed, string? reason = null)
    {
        if (job.Cancelling)
        {
            return job.Cancelled();
        }

        int crashes = job.Crashes + (crashed ? 1 : 0);
        if (crashes >= MostCrashes)
        {
            string error = $"The job was interrupted {crashes} times with no checkpoint between. {reason}";
            return job.Ended(new JobResult { Status = JobStatus.Failed, Steps = job.Summary.Steps, Error = error });
        }

        return job with
        {
            Summary = job.Summary with { Recoveries = job.Summary.Recoveries + 1 },
            Silo = null,
            Crashes = crashes,
            Interruption = reason ?? "Its coordinator's silo left the cluster.",
        };
    }
}
