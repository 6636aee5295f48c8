namespace DistOpt.Contracts.Coordination;

/// <summary>
/// One attempt at a job, on one silo. Its key names the silo, the job and the epoch; a takeover is another grain.
/// </summary>
[Alias("distopt.coordinator")]
internal interface ICoordinatorGrain : IGrainWithStringKey
{
    /// <summary>Starts the job in the background, from its newest checkpoint if it has one. A repeat does nothing.</summary>
    [Alias("start")]
    Task StartAsync(string? traceParent);

    /// <summary>
    /// Answers when the attempt ends, or after <paramref name="patience"/>. An attempt that nobody watches is stopped.
    /// </summary>
    [Alias("watch")]
    Task<AttemptStatus> WatchAsync(TimeSpan patience);

    /// <summary>The job's <c>history.csv</c> so far.</summary>
    [Alias("history")]
    Task<string> HistoryAsync();

    /// <summary>Asks the attempt to leave a checkpoint and end.</summary>
    [Alias("stop")]
    Task StopAsync();
}
