using DistOpt.Contracts.Coordination;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Shards;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Grains.Placement;
using DistOpt.Storage;
using DistOpt.Training.Runs;
using Orleans.Concurrency;

namespace DistOpt.Grains.Jobs;

/// <summary>
/// Does the file work of each request on the silo that received it, and leaves only the bookkeeping to the registry.
/// </summary>
[GrainType("jobs"), StatelessWorker(1), Reentrant]
internal sealed class JobServiceGrain(JobStore store, IClusterMembershipService membership) : Grain, IJobServiceGrain
{
    private const int TraceParentLength = 55;

    private IJobRegistryGrain Registry => GrainFactory.Registry();

    public Task<string?> FindUploadAsync(string name, string sha256) => InStore(() => store.Uploads.Find(name, sha256));

    public Task UploadAsync(Guid upload, long offset, byte[] piece, ulong checksum) =>
        InStore(() => store.Uploads.Write(upload, offset, piece, checksum));

    public Task<string> CommitUploadAsync(Guid upload, string name, string sha256) =>
        InStore(() => store.Uploads.Commit(upload, name, sha256));

    public async Task<string> SubmitAsync(Submission submission)
    {
        if (submission.Name?.Length > ClusterLimits.NameLength)
        {
            throw new InputException($"A job's name has at most {ClusterLimits.NameLength} characters.");
        }

        string id = JobStore.IdOf(submission.Key);
        JobSpec job = await InStore(() => store.Add(id, submission.Job));
        try
        {
            string name = submission.Name ?? job.Data.Train[0].Split('/', ':')[^1];
            string? trace = submission.TraceParent?.Length == TraceParentLength ? submission.TraceParent : null;
            await Registry.AddAsync(id, name[..Math.Min(name.Length, ClusterLimits.NameLength)], trace);
            return id;
        }
        catch (RefusedException)
        {
            await InStore(() => store.Delete(id));
            throw;
        }
    }

    public async Task<JobSummary[]> ListAsync() => Array.ConvertAll(await Registry.ListAsync(), job => job.Summary);

    public async Task<AttemptStatus> StatusAsync(string id)
    {
        (JobRecord job, AttemptStatus? latest) = await Registry.FindAsync(id);
        JobSummary summary = job.Summary;
        JobResult result = summary.Status.HasModel()
            ? await InStore(() => ResultJson.FromBytes(File.ReadAllBytes(store.OutputFile(job, JobOutputs.Result))))

            // A job has ended only once the registry has stored that.
            : (latest?.Result ?? new JobResult { Status = summary.Status }) with
            {
                Status = summary.Status,
                Steps = summary.Steps,
                Error = summary.Error,
                BadInput = job.BadInput ? true : null,
            };
        return new AttemptStatus { Result = result with { Id = id } };
    }

    public async Task<string> HistoryAsync(string id)
    {
        (JobRecord job, _) = await Registry.FindAsync(id);
        return job.Summary.Status.HasModel() ? await InStore(() => File.ReadAllText(store.OutputFile(job, JobOutputs.History)))
            : job.Silo is null ? ""
            : await GrainFactory.CoordinatorOf(job).HistoryAsync();
    }

    public Task CancelAsync(string id) => Registry.CancelAsync(id);

    public Task ResumeAsync(string id) => Registry.ResumeAsync(id);

    // Files without a record are what a delete that was cut off leaves, so they count too.
    public async Task DeleteAsync(string id)
    {
        bool recorded = await Registry.RemoveAsync(id);
        if (!await InStore(() => store.Delete(id)) && !recorded)
        {
            throw RefusedException.NoSuchJob(id);
        }
    }

    public async Task<byte[]> FetchAsync(string id, string file, long offset)
    {
        (JobRecord job, _) = await Registry.FindAsync(id);
        return await InStore(() =>
        {
            using FileStream stream = File.OpenRead(store.OutputFile(job, file));
            byte[] piece = new byte[Math.Clamp(stream.Length - offset, 0, ClusterLimits.PieceBytes)];
            stream.Position = offset;
            stream.ReadExactly(piece);
            return piece;
        });
    }

    public async Task<SiloSummary[]> SilosAsync()
    {
        JobRecord[] jobs = await Registry.ListAsync();
        IEnumerable<ClusterMember> members = membership.CurrentSnapshot.Members.Values.Where(
            member => member.Status != SiloStatus.Dead);
        return await Task.WhenAll(members.OrderBy(member => member.SiloAddress).Select(member => DescribeAsync(member, jobs)));
    }

    private static Task<T> InStore<T>(Func<T> work) => Blocking.Run(() => Guarded(work));

    private static Task<bool> InStore(Action work) => InStore(() =>
    {
        work();
        return true;
    });

    private static T Guarded<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new RefusedException(Refusal.StoreUnavailable, JobStore.Unavailable(MessageText.Printable(failure.Message)));
        }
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
        catch (Exception failure) when (failure.IsTransient())
        {
            return summary with { Status = "unreachable" };
        }
    }
}
