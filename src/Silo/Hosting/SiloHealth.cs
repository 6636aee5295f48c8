using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>
/// A silo is live unless the cluster has voted it dead, which only a restart mends. It is ready while it is an active member that
/// can write to its own Redis and its own store.
/// </summary>
internal sealed partial class SiloHealth(
    ClusterIdentity identity, JobStore store, ISiloStatusOracle status, IHostApplicationLifetime host, ILogger<SiloHealth> log)
{
    public static readonly string[] Checks = ["member", "redis", "store"];

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(3);

    private readonly Lock _gate = new();
    private Task _heartbeat = Task.CompletedTask;
    private bool _takenOver;

    public bool IsLive => status.CurrentStatus != SiloStatus.Dead;

    /// <summary>The checks that failed when they were last made.</summary>
    public IReadOnlyList<string> Failing { get; private set; } = [];

    /// <summary>Makes the checks, and gives those that fail.</summary>
    public async Task<IReadOnlyList<string>> CheckAsync()
    {
        bool isMember = status.CurrentStatus == SiloStatus.Active && !host.ApplicationStopping.IsCancellationRequested;
        bool[] passed = [isMember, .. await Task.WhenAll(PassesAsync(identity.IsHealthyAsync()), PassesAsync(BeatAsync()))];
        string[] failing = [.. Checks.Where((_, check) => !passed[check])];
        if (isMember && !failing.SequenceEqual(Failing.Except(["member"])))
        {
            LogChanged(
                failing.Length == 0 ? LogLevel.Information : LogLevel.Warning, failing.Length == 0 ? "none" : string.Join(", ", failing));
        }

        return Failing = failing;
    }

    /// <summary>
    /// Keeps up the silo's heartbeat in the store. Ends, with the reason, only if the silo no longer belongs to a cluster.
    /// </summary>
    public async Task<string> WatchAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(StoreClaim.PollInterval);
        while (true)
        {
            await timer.WaitForNextTickAsync(stop);
            if (await identity.IsLostAsync())
            {
                return "Redis has lost this cluster's membership table";
            }

            await CheckAsync();
            if (_takenOver)
            {
                return "Another cluster has taken this silo's store over";
            }
        }
    }

    private async Task<bool> BeatAsync()
    {
        Task heartbeat;
        lock (_gate)
        {
            // A mount that hangs ties up one thread, however often it is asked.
            heartbeat = _heartbeat = _heartbeat.IsCompleted ? Blocking.Run(store.Claim.Poll) : _heartbeat;
        }

        await heartbeat;
        return true;
    }

    private async Task<bool> PassesAsync(Task<bool> check)
    {
        try
        {
            return await check.WaitAsync(Timeout);
        }
        catch (Exception failure)
        {
            _takenOver |= failure is ClusterLostException;
            return false;
        }
    }

    [LoggerMessage("The health checks that now fail: {Checks}.")]
    private partial void LogChanged(LogLevel level, string checks);
}
