using DistOpt.Contracts.Coordination;

namespace DistOpt.Contracts.Jobs;

/// <summary>The cluster's one list of jobs. It runs the queue, and gives each running job a live coordinator.</summary>
[Alias("distopt.registry")]
internal interface IJobRegistryGrain : IGrainWithIntegerKey
{
    /// <summary>Queues a job, unless it is already known.</summary>
    [Alias("queue")]
    Task AddAsync(JobSummary job, string? traceParent);

    [Alias("list")]
    Task<JobRecord[]> ListAsync();

    /// <summary>The job's record and, while it runs, its coordinator's latest report.</summary>
    [Alias("find")]
    Task<(JobRecord Record, AttemptStatus? Latest)> FindAsync(string id);

    [Alias("cancel")]
    Task CancelAsync(string id);

    [Alias("resume")]
    Task ResumeAsync(string id);

    /// <summary>Forgets a job that is listed and not running, and then deletes its files.</summary>
    [Alias("delete")]
    [ResponseTimeout("00:10:00")]
    Task DeleteAsync(string id);

    /// <summary>Makes it look after its jobs now. Every silo calls this often, so the registry outlives any one of them.</summary>
    /// <returns>The ids of the running jobs.</returns>
    [Alias("nudge")]
    Task<string[]> NudgeAsync();
}

internal static class JobRegistry
{
    public static IJobRegistryGrain Registry(this IGrainFactory grains) => grains.GetGrain<IJobRegistryGrain>(0);
}
