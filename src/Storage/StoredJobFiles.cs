using DistOpt.Core;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Storage.Shards;
using DistOpt.Training.Audits;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>The files of a cluster's jobs, as its coordinators and shard grains use them.</summary>
internal sealed class StoredJobFiles(JobStore store) : IJobFiles
{
    public JobRequest RequestOf(string id) => store.RequireJob(id);

    public PreparedJob Prepare(string id, long epoch, ReadRoute route, CancellationToken cancellation)
    {
        ReadOnce(id, epoch, route, Read, cancellation);
        return store.Prepared.Open(id, PreparedJob.Open);

        void Read(StoredAttempt attempt, string folder, Func<IngestPlan, IngestPlan> amend) => PreparedJob.Read(
            attempt.Request is FrontierRequest sweep ? sweep.ToSpec() : ((TrainRequest)attempt.Request).Job, folder, amend, cancellation);
    }

    public (AuditPlan Plan, Dataset Data) PrepareAudit(string id, long epoch, ReadRoute route, CancellationToken cancellation)
    {
        ReadOnce(id, epoch, route, Read, cancellation);
        return (PlanOf((AuditRequest)RequestOf(id)), store.Prepared.Open(id, Dataset.Open));

        void Read(StoredAttempt attempt, string folder, Func<IngestPlan, IngestPlan> amend) =>
            Ingest.Run(amend(attempt.CreateAuditPlan().Ingest), folder, cancellation);
    }

    public JobResult Predict(string id, long epoch, ReadRoute route)
    {
        var attempt = StoredAttempt.Begin(store, id, epoch);
        using ISplitExecutor cluster = route.Cluster(attempt.Exchange);
        (ReadProgress read, IReadOnlyList<Warning> warnings) = attempt.CreatePredictor().Coordinate(cluster, route.Progress);
        return new JobResult { Status = JobStatus.Done, Read = read, CodedWarnings = warnings, Version = ResultBuilder.Version };
    }

    public (OpenShards Shards, IDisposable? Holder) OpenShards(string id, string part, int first, int count)
    {
        (Dataset data, SumLayout layout) = Describe(id);
        IDisposable files = store.Prepared.Fetch(id, Enumerable.Range(first, count).Select(shard => Split.PathOf("", part, shard)));
        try
        {
            return (new OpenShards(data.SplitNamed(part), first, count, layout), files);
        }
        catch (Exception failure)
        {
            files.Dispose();
            if (failure is InputException)
            {
                throw new ShardsLostException($"One of its {part} shard files is damaged.");
            }

            throw;
        }
    }

    public CheckpointFolder Checkpoints(string id, string fingerprint, long epoch) =>
        new(store.Objects, StoreLayout.Checkpoints(id), fingerprint, epoch);

    public IOutputFolder Outputs(string id, long epoch) => new StagedOutputs(store, id, epoch);

    public AttemptFailure Diagnose(string id, Exception failure)
    {
        try
        {
            // A store that goes away in mid-job shows as any failure at all: a missing file, a damaged one, a refused write.
            store.Claim.Verify();
            if (failure is ShardsLostException or ExchangeLostException)
            {
                store.Prepared.Discard(id);
                return new($"{failure.Message} The data is read again.", Remedy.Retry);
            }

            return failure is OutOfMemoryException
                ? new(
                    $"A silo ran out of memory; this one may use {MemoryEstimate.Spell(MemoryEstimate.Available)}. Give the silos more, or "
                    + "run fewer jobs at once, and resume the job.")
                : new(store.Explain(failure), failure is Data.ObjectStores.StoreOfflineException ? Remedy.Retry : Remedy.None);
        }
        catch (Exception offline) when (JobStore.IsFailure(offline))
        {
            return new(store.Explain(offline), Remedy.Wait);
        }
    }

    // Unless an earlier attempt has done so, has the job's data read into a folder, whose files are then committed.
    private void ReadOnce(
        string id, long epoch, ReadRoute route, Action<StoredAttempt, string, Func<IngestPlan, IngestPlan>> read,
        CancellationToken cancellation)
    {
        if (store.Prepared.Exist(id))
        {
            return;
        }

        var attempt = StoredAttempt.Begin(store, id, epoch);
        using (ISplitExecutor? cluster = attempt.IsWorthSharing() ? route.Cluster(attempt.Exchange) : null)
        {
            store.Prepared.Add(id, epoch, StoreLayout.Prepared(id, epoch), Read, cancellation);

            bool Read(string folder)
            {
                read(attempt, folder, plan => plan with { Cluster = cluster, Progress = route.Progress });
                return true;
            }
        }

        store.Prepared.Commit(id, epoch);
        attempt.Exchange.Clear();
    }

    private AuditPlan PlanOf(AuditRequest audit) => audit.ToPlan(model => StoredAttempt.LoadModel(store.Paths.Resolve([model])[0]));

    private (Dataset Data, SumLayout Layout) Describe(string id)
    {
        if (RequestOf(id) is AuditRequest audit)
        {
            Dataset data = store.Prepared.Open(id, Dataset.Open);
            return (data, PlanOf(audit).LayoutFor(data));
        }

        PreparedJob job = store.Prepared.Open(id, PreparedJob.Open);
        return (job.Data, job.Problem.Layout);
    }
}
