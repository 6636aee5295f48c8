using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.ObjectStores;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Storage.Cluster;

/// <summary>
/// The job table in the store. Each save is a compare-and-set, so a stale twin of the registry can neither hand out an epoch nor
/// record a result. Use one at a time.
/// </summary>
internal sealed class JobTableFile(JobStore store)
{
    private readonly VersionedObject _versions = new(store.Objects, $"{StoreLayout.Cluster}/jobs");
    private long _version;

    /// <summary>
    /// The newest table. Where that is missing or damaged, one is rebuilt from the table before it, or else from
    /// <paramref name="fallback"/>, and from the jobs' own files; the caller should then save it.
    /// </summary>
    public (JobTable Table, bool Rebuilt) Load(JobTable fallback)
    {
        store.Claim.Verify();
        long[] versions = _versions.Versions();
        _version = versions.FirstOrDefault();
        foreach (long version in versions)
        {
            if (_versions.Read(version) is not { } bytes)
            {
                // Another writer has moved on since the listing.
                return Load(fallback);
            }

            if (StoreJson.UnlessDamaged(bytes, json => JobTable.FromBytes(json)) is { } table)
            {
                return version == _version ? (table, false) : (WithUnlistedJobs(table), true);
            }
        }

        return (WithUnlistedJobs(fallback), true);
    }

    /// <summary>False if the table has been changed since it was loaded.</summary>
    public bool TrySave(JobTable table) => _versions.TryWrite(++_version, table.ToBytes());

    private JobTable WithUnlistedJobs(JobTable table)
    {
        List<JobRecord> jobs = [.. table.Jobs];
        long lastEpoch = table.LastEpoch;
        foreach (IGrouping<string, StoredObject> files in store.FilesByJob())
        {
            lastEpoch = Math.Max(lastEpoch, files.Max(file => StoreLayout.EpochOf(file.Key)));
            if (table.Find(files.Key) is null && files.FirstOrDefault(file => file.Key == StoreLayout.JobFile(files.Key)) is { } job)
            {
                jobs.Add(Recover(files.Key, job.Modified, files));
            }
        }

        return new JobTable { LastEpoch = lastEpoch, Jobs = [.. jobs.OrderBy(job => job.Summary.Submitted)] };
    }

    // Nothing says whether an unfinished job was still wanted, so it is listed as cancelled, and can be resumed.
    private JobRecord Recover(string id, DateTimeOffset submitted, IEnumerable<StoredObject> files)
    {
        JobRequest? request = store.ReadJob(id);
        var summary = new JobSummary
        {
            Id = id,
            Name = request is null ? id : Submission.DefaultName(request.Paths().First()),
            Kind = request?.KindName(),
            Status = JobStatus.Cancelled,
            Submitted = submitted,
        };
        foreach (long epoch in files.Select(file => StoreLayout.EpochOf(file.Key)).Distinct().OrderDescending())
        {
            byte[]? stored = store.Objects.Read($"{StoreLayout.Outputs(id, epoch)}/{JobOutputs.Result}");
            if (StoreJson.UnlessDamaged(stored, json => ResultJson.FromBytes(json)) is { } result && result.Status.HasOutputs())
            {
                JobSummary finished = summary with { Status = result.Status, Steps = result.Steps, Chance = result.Chance };
                return new JobRecord { Summary = finished, Epoch = epoch };
            }
        }

        return new JobRecord { Summary = summary };
    }
}
