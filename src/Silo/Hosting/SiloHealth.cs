using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>
/// A silo is live unless the cluster has voted it dead, which only a restart mends. It is ready while it is an active member, whatever
/// the state of Redis and the store: those fail for all silos at once, and users then need the API to learn why.
/// </summary>
internal sealed partial class SiloHealth(
    JobStore store, ISiloStatusOracle status, IHostApplicationLifetime host, ILogger<SiloHealth> log, ClusterIdentity? identity = null)
{
    public static readonly string[] Checks = ["member", "redis", "store"];

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(3);

    private Task<bool> _poll = Task.FromResult(true);
    private string[] _failingServices = [];
    private bool _takenOver;

    public bool IsLive => status.CurrentStatus != SiloStatus.Dead;

    public bool IsMember => status.CurrentStatus == SiloStatus.Active && !host.ApplicationStopping.IsCancellationRequested;

    /// <summary>The checks that failed when they were last made.</summary>
    public IReadOnlyList<string> Failing => IsMember ? _failingServices : ["member", .. _failingServices];

    /// <summary>Checks Redis and the store every few seconds. Ends, with the reason, only if the silo no longer has a cluster.</summary>
    public async Task<string> WatchAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(StoreClaim.PollInterval);
        while (!_takenOver)
        {
            await timer.WaitForNextTickAsync(stop);
            if (identity is not null && await identity.IsLostAsync())
            {
                return "Redis has lost this cluster's membership table";
            }

            // A mount that hangs ties up one thread, however often it is asked.
            _poll = _poll.IsCompleted ? Blocking.Run(PollStore) : _poll;
            bool[] passed = await Task.WhenAll(PassesAsync(identity?.IsHealthyAsync() ?? Task.FromResult(true)), PassesAsync(_poll));
            string[] failing = [.. Checks[1..].Where((_, check) => !passed[check])];
            if (IsMember && !failing.SequenceEqual(_failingServices))
            {
                LogChanged(failing is [] ? LogLevel.Information : LogLevel.Warning, failing is [] ? "none" : string.Join(", ", failing));
            }

            _failingServices = failing;
        }

        return "Another cluster has taken this silo's store over";
    }

    private bool PollStore()
    {
        store.Claim.Poll();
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
