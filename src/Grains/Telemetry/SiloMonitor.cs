using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;

namespace DistOpt.Grains.Telemetry;

/// <summary>
/// What the grains tell telemetry. Only a silo with telemetry on registers one, so grains take it as an optional argument,
/// and the embedded silo pays a null check.
/// </summary>
internal sealed class SiloMonitor
{
    private static readonly InstrumentAdvice<double> Latencies = new()
    {
        HistogramBucketBoundaries =
            [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60],
    };

    private readonly ConcurrentDictionary<AttemptMonitor, bool> _attempts = new();
    private readonly Histogram<double> _rounds;
    private readonly Histogram<double> _passes;
    private long _recoveries;

    public SiloMonitor(IMeterFactory meters)
    {
        Meter = meters.Create(Tracing.Name);
        _rounds = Meter.CreateHistogram(
            "distopt.round.duration", "s", "From a question to the shards to the sum of their answers.", null, Latencies);
        _passes = Meter.CreateHistogram("distopt.shard.duration", "s", "This silo's share of a round.", null, Latencies);
    }

    public Meter Meter { get; }

    /// <summary>The attempts whose coordinators run here.</summary>
    public ICollection<AttemptMonitor> Attempts => _attempts.Keys;

    /// <summary>The cluster's jobs, while the registry lives on this silo.</summary>
    public JobTable? Jobs { get; private set; }

    /// <summary>Takeovers that the registry has ordered while it lived on this silo.</summary>
    public long Recoveries => Interlocked.Read(ref _recoveries);

    /// <summary>
    /// Also makes the attempt's span current in the calling async method, so that its logs carry the trace's id.
    /// </summary>
    public AttemptMonitor Attempt(string id, long epoch, string? traceParent, Func<JobResult> latest)
    {
        Activity? span = Tracing.OfJob("coordinate", id, traceParent)?.SetTag("job.epoch", epoch);
        var attempt = new AttemptMonitor(id, span, latest, _rounds, ended => _attempts.TryRemove(ended, out _));
        _attempts[attempt] = true;
        return attempt;
    }

    /// <summary>Times a shard grain's pass, until it is disposed.</summary>
    public Disposal Pass(int first, int count)
    {
        Activity? span = Tracing.Pass()?.SetTag("shard.first", first).SetTag("shard.count", count);
        long start = Stopwatch.GetTimestamp();
        return new(() =>
        {
            _passes.Record(Stopwatch.GetElapsedTime(start).TotalSeconds);
            span?.Dispose();
        });
    }

    public void Reconciled(JobTable before, JobTable after)
    {
        Jobs = after;
        if (!ReferenceEquals(before, after))
        {
            foreach (JobRecord job in before.Having(JobStatus.Running))
            {
                Interlocked.Add(ref _recoveries, (after.Find(job.Summary.Id) ?? job).Summary.Recoveries - job.Summary.Recoveries);
            }
        }
    }

    public void RegistryLeft() => Jobs = null;
}
