using DistOpt.Contracts;
using DistOpt.Contracts.Jobs;
using DistOpt.Grains.Shards;
using DistOpt.Storage;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>
/// Each silo's standing chores. It nudges the registry, which revives it and its jobs within seconds of a silo's death; drops cached
/// shards that nobody uses; and returns memory to the system when the silo falls idle, since an idle heap is never collected.
/// </summary>
internal sealed partial class SiloMaintenanceService(
    IGrainFactory grains,
    ISiloStatusOracle status,
    ShardLedger ledger,
    JobStore store,
    TimeProvider time,
    ILogger<SiloMaintenanceService> log) : BackgroundService
{
    private const long WorthCollecting = 32 << 20;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    /// <summary>A nudge that is stuck on a dead silo must not hold up the next.</summary>
    private static readonly TimeSpan NudgeTimeout = TimeSpan.FromSeconds(5);

    private long _allocatedAtTick;
    private long _allocatedAtCollection;
    private bool _failing;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Interval, time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            if (status.CurrentStatus == SiloStatus.Active)
            {
                long askedAt = Environment.TickCount64;
                string[]? running = await NudgeAsync(stoppingToken);
                store.Cache?.DropIdle(running, askedAt);
                CollectIfIdle();
            }
        }
    }

    private async Task<string[]?> NudgeAsync(CancellationToken stopping)
    {
        try
        {
            string[] running = await grains.Registry().NudgeAsync().WaitAsync(NudgeTimeout, time, stopping);
            _failing = false;
            return running;
        }
        catch (Exception failure) when (!stopping.IsCancellationRequested)
        {
            if (!_failing)
            {
                bool isExpected = RetryPolicy.IsLostCall(failure) || failure is RefusedException;
                LogUnreachable(isExpected ? null : failure, failure.GetBaseException().Message);
            }

            _failing = true;
            return null;
        }
    }

    private void CollectIfIdle()
    {
        long allocated = GC.GetTotalAllocatedBytes();
        bool idle = ledger.Held.Length == 0 && allocated - _allocatedAtTick < 1 << 20;
        _allocatedAtTick = allocated;
        if (idle && allocated - _allocatedAtCollection > WorthCollecting)
        {
            _allocatedAtCollection = allocated;
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
    }

    [LoggerMessage(LogLevel.Warning, "The job registry does not answer, so no job can start or end until it does: {Cause}")]
    private partial void LogUnreachable(Exception? failure, string cause);
}
