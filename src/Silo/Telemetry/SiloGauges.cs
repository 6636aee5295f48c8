using System.Diagnostics.Metrics;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Shards;
using DistOpt.Grains.Telemetry;
using DistOpt.Silo.Hosting;
using DistOpt.Storage;
using Label = System.Collections.Generic.KeyValuePair<string, object?>;

namespace DistOpt.Silo.Telemetry;

/// <summary>
/// The metrics that are read when they are collected, and so cost a job nothing. Anyone who can reach <c>/metrics</c> can read
/// them, so labels hold ids and numbers, and never a job's name, a requirement's text or a cell.
/// </summary>
internal sealed class SiloGauges
{
    /// <summary>Starts the name of each metric that has a series for every running job.</summary>
    public const string JobPrefix = "distopt.job.";

    private const int MostRequirements = 32;
    private const int MostFinishedJobs = 20;

    private readonly SiloMonitor _silo;

    public SiloGauges(SiloMonitor silo, ShardLedger ledger, IClusterMembershipService membership, SiloHealth health, JobStore store)
    {
        _silo = silo;
        OfJobs("steps", null, "Steps so far.", job => job.Latest.Steps);
        OfJobs("data_passes", null, "Rows read so far, in passes over the training rows.", job => job.Latest.DataPasses);
        OfJobs("objective", null, "The objective on the training rows, at the latest check.", job => job.Latest.Objective?.Train);
        OfJobs("violation", null, "The most by which a bound is missed.", job => job.Latest.Violation);
        OfJobs("round.age", "s", "Time since the shards last answered.", job => job.SecondsSinceRound);
        OfJobs("checkpoint.age", "s", "Time since a checkpoint was saved.", job => job.SecondsSinceCheckpoint);
        OfRequirements(
            "requirement.value", "A requirement's value at the latest check.", requirement => requirement.Train?.Value);
        OfRequirements("requirement.bound", "A requirement's bound.", requirement => requirement.Bound);

        Meter meter = silo.Meter;
        meter.CreateObservableGauge(
            JobPrefix + "slowest_silo", SlowestSilos, "s", "The average wait for the silo that answers last.");
        meter.CreateObservableGauge(
            JobPrefix + "chance", Chances, null, "For the jobs that finished last: the chance that the requirements hold on new rows.");
        meter.CreateObservableGauge(
            "distopt.jobs", JobsByStatus, null, "The cluster's jobs, from the silo that holds the registry.");
        meter.CreateObservableGauge(
            "distopt.queue.length", QueueLength, null, "Jobs that wait for a place, from that same silo.");
        meter.CreateObservableCounter(
            "distopt.recoveries", () => silo.Recoveries, null, "Jobs that another coordinator had to take over.");
        meter.CreateObservableGauge(
            "distopt.silos", () => membership.CurrentSnapshot.ActiveSilos().Count, null, "Active silos, as seen from here.");
        meter.CreateObservableGauge(
            "distopt.shards", () => ledger.Held.Sum(held => held.Count), null, "Shards open on this silo.");
        meter.CreateObservableGauge(
            "distopt.shard.memory", () => ledger.Held.Sum(held => held.Bytes), "By", "The size of their rows.");
        meter.CreateObservableGauge(
            "distopt.healthy",
            () =>
                SiloHealth.Checks.Select(check => new Measurement<int>(health.Failing.Contains(check) ? 0 : 1, new Label("check", check))),
            null,
            "1 while this silo passes a health check, and otherwise 0.");
        meter.CreateObservableGauge(
            "distopt.cache.usage",
            () => store.Cache is { } cache ? (double)cache.LeasedBytes / cache.Capacity : 0,
            null,
            "The share of this silo's cache that running jobs' shards take.");

        IEnumerable<Measurement<double>> SlowestSilos()
        {
            foreach (AttemptMonitor job in silo.Attempts)
            {
                if (job.Slowest is var (address, seconds)
                    && membership.CurrentSnapshot.Members.TryGetValue(address, out ClusterMember? member))
                {
                    yield return new(seconds, IdOf(job), new Label("silo", member.Name));
                }
            }
        }
    }

    private static Label IdOf(AttemptMonitor job) => new(Tracing.JobId, job.Id);

    private IEnumerable<Measurement<int>> JobsByStatus() => _silo.Jobs is { } jobs
        ? Enum.GetValues<JobStatus>()
            .Select(status => new Measurement<int>(jobs.Having(status).Count(), new Label("status", status.Word())))
        : [];

    private IEnumerable<Measurement<double>> Chances() => (_silo.Jobs?.Jobs ?? []).Select(job => job.Summary)
        .Where(job => job.Chance is not null).OrderByDescending(job => job.Ended).Take(MostFinishedJobs)
        .SelectMany(job => Known(job.Chance, new Label(Tracing.JobId, job.Id)));

    private IEnumerable<Measurement<int>> QueueLength() =>
        _silo.Jobs is { } jobs ? [new(jobs.Having(JobStatus.Queued).Count())] : [];

    private void OfJobs(string name, string? unit, string description, Func<AttemptMonitor, double?> read) =>
        _silo.Meter.CreateObservableGauge(
            JobPrefix + name, () => _silo.Attempts.SelectMany(job => Known(read(job), IdOf(job))), unit, description);

    private void OfRequirements(string name, string description, Func<RequirementResult, double?> read) =>
        _silo.Meter.CreateObservableGauge(
            JobPrefix + name,
            () => _silo.Attempts.SelectMany(job => job.Latest.Requirements
                .Take(MostRequirements)
                .SelectMany((requirement, index) => Known(read(requirement), IdOf(job), new Label("requirement", index + 1)))),
            null,
            description);

    private static Measurement<double>[] Known(double? value, params Label[] labels) =>
        value is { } known ? [new(known, labels)] : [];
}
