using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;

namespace DistOpt.Grains.Telemetry;

/// <summary>
/// What is known of one attempt at a job while it runs. Its coordinator writes; whoever collects metrics reads.
/// </summary>
/// <param name="id">The job's.</param>
/// <param name="span">The attempt's, which ends with this monitor.</param>
/// <param name="latest">Gives the coordinator's latest report.</param>
/// <param name="rounds">Takes each round's duration.</param>
/// <param name="ended">Called once, on disposal.</param>
internal sealed class AttemptMonitor(
    string id, Activity? span, Func<JobResult> latest, Histogram<double> rounds, Action<AttemptMonitor> ended) : IDisposable
{
    /// <summary>The weight of the newest round in a silo's moving average.</summary>
    private const double Smoothing = 0.05;

    private static readonly TimeSpan SampleInterval = TimeSpan.FromSeconds(1);

    /// <summary>A silo that has answered nothing this long before the latest round has left the job.</summary>
    private static readonly TimeSpan Departure = TimeSpan.FromMinutes(1);

    private readonly ConcurrentDictionary<SiloAddress, (double Seconds, long At)> _waits = new();
    private long _roundAt;
    private long _checkpointAt;
    private long _nextSampleAt;
    private int _samples;

    public string Id => id;

    public JobResult Latest => latest();

    /// <summary>Null while the data is being read.</summary>
    public double? SecondsSinceRound => SecondsSince(_roundAt);

    /// <summary>Counts from the start of the fit until the first is saved. Null while the data is being read.</summary>
    public double? SecondsSinceCheckpoint => SecondsSince(_checkpointAt);

    /// <summary>The silo that rounds wait for longest. Null while they involve no other silo.</summary>
    public (SiloAddress Silo, double Seconds)? Slowest => _waits
        .Where(wait => Stopwatch.GetElapsedTime(wait.Value.At, _roundAt) < Departure)
        .OrderByDescending(wait => wait.Value.Seconds)
        .Select(wait => ((SiloAddress, double)?)(wait.Key, wait.Value.Seconds))
        .FirstOrDefault();

    /// <summary>Call it when the fit begins.</summary>
    public void Begin()
    {
        _roundAt = Stopwatch.GetTimestamp();
        _checkpointAt = _checkpointAt == 0 ? _roundAt : _checkpointAt;
    }

    /// <summary>
    /// A span for a round that starts now, if it is sampled. The n-th sample comes n intervals after the one before, so a day's job has
    /// about 400 and its trace can still be opened.
    /// </summary>
    public Activity? Sample(long now)
    {
        if (span is not { Recorded: true } || now < _nextSampleAt)
        {
            return null;
        }

        _nextSampleAt = now + (long)(++_samples * SampleInterval.TotalSeconds * Stopwatch.Frequency);
        return Tracing.Round(span)?.SetTag(Tracing.JobId, id).SetTag("job.steps", Latest.Steps);
    }

    public void RoundEnded(long start) => rounds.Record(Stopwatch.GetElapsedTime(start, _roundAt = Stopwatch.GetTimestamp()).TotalSeconds);

    /// <summary>Notes how long <paramref name="silo"/> takes to answer its part of a round.</summary>
    public async Task<T> TimeAsync<T>(SiloAddress silo, long askedAt, Task<T> call)
    {
        // Off the grain's scheduler, where this answer could wait behind the coordinator's other work.
        T answer = await call.ConfigureAwait(false);
        long now = Stopwatch.GetTimestamp();
        double seconds = Stopwatch.GetElapsedTime(askedAt, now).TotalSeconds;
        _waits[silo] = (_waits.TryGetValue(silo, out var wait) ? double.Lerp(wait.Seconds, seconds, Smoothing) : seconds, now);
        return answer;
    }

    public void Checkpointed() => _checkpointAt = Stopwatch.GetTimestamp();

    /// <summary>Marks the span with the attempt's outcome. The error's text stays out, since it may quote a cell.</summary>
    public void End(JobResult result) => span?
        .SetTag("job.status", result.Status.Word())
        .SetTag("job.steps", result.Steps)
        .SetStatus(result.Status == JobStatus.Failed ? ActivityStatusCode.Error : ActivityStatusCode.Unset);

    public void Dispose()
    {
        ended(this);
        span?.Dispose();
    }

    private static double? SecondsSince(long timestamp) =>
        timestamp == 0 ? null : Stopwatch.GetElapsedTime(timestamp).TotalSeconds;
}
