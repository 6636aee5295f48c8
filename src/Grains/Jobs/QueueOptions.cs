namespace DistOpt.Grains.Jobs;

/// <param name="MaxRunning">How many jobs run at once in the whole cluster.</param>
internal sealed record QueueOptions(int MaxRunning = QueueOptions.DefaultMaxRunning)
{
    public const int DefaultMaxRunning = 4;

    /// <summary>How many jobs of one owner run at once: by default half, rounded up. Jobs with no owner have no such cap.</summary>
    public int MaxPerOwner { get; init; } = (MaxRunning + 1) / 2;

    /// <summary>How long a job is kept after it has ended; null for ever.</summary>
    public TimeSpan? Retention { get; init; }

    /// <summary>How often a running job is saved; null leaves it to the size of the model.</summary>
    public TimeSpan? CheckpointInterval { get; init; }
}
