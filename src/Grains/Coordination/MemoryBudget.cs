using DistOpt.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Coordination;

/// <summary>Holds a job back while the others that this silo coordinates are expected to need the memory that it would.</summary>
/// <param name="capacity">In bytes.</param>
/// <param name="time">The silo's clock.</param>
internal sealed class MemoryBudget(long capacity, TimeProvider time)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    private readonly Lock _gate = new();
    private long _reserved;

    /// <summary>Waits until there is room, telling <paramref name="waiting"/> why. Dispose of the result to give the room back.</summary>
    public async Task<IDisposable> ReserveAsync(long bytes, Action<string> waiting, CancellationToken stop)
    {
        while (!TryAdd(bytes))
        {
            waiting(
                $"it needs about {MemoryEstimate.Spell(bytes)}, "
                + $"and other jobs hold too much of its silo's {MemoryEstimate.Spell(capacity)}");
            await Task.Delay(PollInterval, time, stop);
        }

        return new Disposal(() => TryAdd(-bytes));
    }

    private bool TryAdd(long bytes)
    {
        lock (_gate)
        {
            bool fits = bytes < 0 || _reserved == 0 || _reserved + bytes <= capacity;
            _reserved += fits ? bytes : 0;
            return fits;
        }
    }
}
