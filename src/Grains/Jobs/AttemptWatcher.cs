using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Grains.Jobs;

/// <summary>Follows one coordinator in the background, so that the registry never waits for a silo that may be dead.</summary>
internal sealed class AttemptWatcher(ICoordinatorGrain coordinator, string? traceParent, TimeProvider time)
{
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    /// <summary>How long a coordinator on a live silo may stay out of reach. A dead silo is evicted well before.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private long _heardAt = time.GetTimestamp();
    private bool _dismissed;

    public AttemptStatus? Latest { get; private set; }

    /// <summary>Whether the last call failed.</summary>
    public bool Failing { get; private set; }

    public bool Silent => Failing && time.GetElapsedTime(_heardAt) > Patience;

    /// <summary>Set to have the coordinator stop.</summary>
    public bool Cancelling { get; set; }

    public void Dismiss() => _dismissed = true;

    /// <param name="start">Whether the attempt is new. Only the registry that wrote its epoch may start it.</param>
    /// <param name="ended">Called when the attempt is over.</param>
    public async Task RunAsync(bool start, Action ended)
    {
        while (!_dismissed)
        {
            try
            {
                if (start)
                {
                    await coordinator.StartAsync(traceParent);
                    start = false;
                }

                if (Cancelling)
                {
                    await coordinator.StopAsync();
                }

                Latest = await coordinator.WatchAsync(Interval);
                (_heardAt, Failing) = (time.GetTimestamp(), false);
                if (Latest.Abandoned || Latest.Result.Status.HasEnded())
                {
                    ended();
                    return;
                }
            }
            catch (Exception)
            {
                // Whatever the cause, the registry replaces a coordinator that stays out of reach.
                Failing = true;
                await Task.Delay(Interval, time);
            }
        }
    }
}
