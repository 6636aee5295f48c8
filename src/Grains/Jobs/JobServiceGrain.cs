using System.Text;
using DistOpt.Contracts;
using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Results;
using DistOpt.Grains.Coordination;
using DistOpt.Grains.Placement;
using DistOpt.Storage;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;
using Orleans.Concurrency;

namespace DistOpt.Grains.Jobs;

/// <summary>
/// Does the file work of each request on the silo that received it, and leaves only the bookkeeping to the registry.
/// </summary>
[GrainType("jobs"), StatelessWorker(1), Reentrant]
internal sealed class JobServiceGrain(
    JobStore store, IClusterMembershipService membership, TimeProvider time, ISubmissionGuard? guard = null)
    : Grain, IJobServiceGrain
{
    private const int TraceParentLength = 55;

    private IJobRegistryGrain Registry => GrainFactory.Registry();

    public Task<string?> FindUploadAsync(string name, string sha256) => store.RunAsync(() => store.Uploads.Find(name, sha256));

    public Task UploadAsync(Guid upload, long offset, byte[] piece, ulong checksum) =>
        store.RunAsync(() => store.Uploads.Write(upload, offset, piece, checksum));

    public Task<string> CommitUploadAsync(Guid upload, string name, string sha256) =>
        store.RunAsync(() => store.Uploads.Commit(upload, name, sha256));

    public async Task<string> SubmitAsync(Submission submission)
    {
        Submission.Validate(submission.Name, submission.Priority);
        await (guard?.CheckAsync() ?? Task.CompletedTask);

        // A registry that has yet to build its list would take the new job's file for that of an old job.
        await Registry.NudgeAsync();
        string id = JobStore.IdOf(submission);
        JobRequest job = await store.RunAsync(() => store.Add(id, submission.Job, submission.IsRestricted));
        var summary = new JobSummary
        {
            Id = id,
            Name = submission.Name ?? Submission.DefaultName(job.Paths().First()),
            Kind = job.KindName(),
            Status = JobStatus.Queued,
            Submitted = time.GetUtcNow(),
            Priority = submission.Priority,
            Owner = submission.Owner,
        };
        try
        {
            await Registry.AddAsync(summary, submission.TraceParent?.Length == TraceParentLength ? submission.TraceParent : null);
            return id;
        }
        catch (RefusedException refusal) when (refusal.Reason == Refusal.TooManyJobs)
        {
            await store.RunAsync(() => store.Cleaner.Delete(id));
            throw;
        }
    }

    public async Task<AttemptStatus> StatusAsync(string id)
    {
        (JobRecord job, AttemptStatus? latest) = await Registry.FindAsync(id);
        JobSummary summary = job.Summary;
        byte[]? stopped =
            summary.Status == JobStatus.Cancelled ? await store.RunAsync(() => store.ReadStopped(job, JobOutputs.Result)) : null;
        JobResult? last = stopped is null ? latest?.Result : ResultJson.FromBytes(stopped);
        JobResult result = summary.Status.HasOutputs()
            ? await store.RunAsync(() => store.ReadResult(job))

            // A job has ended only once the registry has stored that.
            : (last ?? new JobResult { Status = summary.Status }) with
            {
                Status = summary.Status,
                Steps = summary.Steps,
                Phase = summary.DescribeWait() ?? latest?.Result.Phase,
                Error = summary.Error,
                BadInput = job.BadInput ? true : null,
            };
        return new AttemptStatus { Result = result with { Id = id, Kind = summary.Kind } };
    }

    public async Task<string> HistoryAsync(string id)
    {
        (JobRecord job, _) = await Registry.FindAsync(id);
        if (job.Summary.Kind is null && job.Summary.Status.HasOutputs())
        {
            return await store.RunAsync(() => Encoding.UTF8.GetString(store.ReadOutput(job, JobOutputs.History)));
        }

        return job.Silo is null
            ? Encoding.UTF8.GetString(await store.RunAsync(() => store.ReadStopped(job, JobOutputs.History)) ?? [])
            : await CoordinatorGrain.Of(job, GrainFactory).HistoryAsync();
    }

    public async Task<string> LogsAsync(string id)
    {
        await Registry.FindAsync(id);
        return await store.RunAsync(() => store.Log.Read(id));
    }

    public async Task<byte[]> FetchAsync(string id, string file, long offset)
    {
        (JobRecord job, _) = await Registry.FindAsync(id);
        return await store.RunAsync(() => store.ReadOutput(job, file, offset, ClusterLimits.PieceBytes));
    }

    public async Task<SiloSummary[]> SilosAsync()
    {
        JobRecord[] jobs = await Registry.ListAsync();
        IEnumerable<ClusterMember> members = membership.CurrentSnapshot.Members.Values.Where(
            member => member.Status != SiloStatus.Dead);
        return await Task.WhenAll(members.OrderBy(member => member.SiloAddress).Select(member => DescribeAsync(member, jobs)));
    }

    private async Task<SiloSummary> DescribeAsync(ClusterMember member, JobRecord[] jobs)
    {
        SiloAddress silo = member.SiloAddress;
        string[] coordinates = [.. jobs.Where(job => job.Silo == silo.ToParsableString()).Select(job => job.Summary.Id)];
        var summary = new SiloSummary(member.Name, silo.Endpoint.ToString(), "active", coordinates, []);
        try
        {
            return member.Status == SiloStatus.Active
                ? summary with { Shards = await GrainFactory.GetGrain<ILedgerGrain>(PinnedPlacement.Key(silo)).HeldAsync() }
                : summary with { Status = member.Status.IsTerminating() ? "leaving" : "joining" };
        }
        catch (Exception failure) when (RetryPolicy.IsLostCall(failure))
        {
            return summary with { Status = "unreachable" };
        }
    }
}
