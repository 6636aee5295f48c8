using System.Text;
using DistOpt.Core;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.ObjectStores;
using DistOpt.Storage.Shards;
using DistOpt.Training.Audits;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>What to do about a failed attempt.</summary>
internal enum Remedy
{
    /// <summary>Another attempt would fail too.</summary>
    None,

    /// <summary>Try again, a limited number of times.</summary>
    Retry,

    /// <summary>The store is offline. Try again when it is back, however long that takes.</summary>
    Wait,
}

/// <summary>The files of one attempt at a cluster's job, as its coordinator and its shard grains use them.</summary>
internal sealed class StoredJobFiles(JobStore store, string id, long epoch) : IJobFiles, IDisposable
{
    private StagedOutputs? _outputs;
    private Task _clearing = Task.CompletedTask;

    public JobRequest Request => field ??= store.RequireJob(id);

    public string Staging => Outputs.Folder;

    private StagedOutputs Outputs => _outputs ??= new StagedOutputs(store, id, epoch);

    public PreparedJob Prepare(ReadRoute route, CancellationToken cancellation)
    {
        ReadOnce(route, Read, cancellation);
        Outputs.Restore();
        return store.Prepared.Open(id, PreparedJob.Open);

        PreparedJob Read(StoredAttempt attempt, string folder, Func<IngestPlan, IngestPlan> amend) =>
            PreparedJob.Read(JobPipeline.SpecOf(attempt.Request), folder, amend, cancellation);
    }

    /// <summary>Reads an audit's data into shard files, unless that has been done.</summary>
    public (AuditPlan Plan, Dataset Data) PrepareAudit(ReadRoute route, CancellationToken cancellation)
    {
        ReadOnce(route, Read, cancellation);
        return (PlanOf((AuditRequest)Request), store.Prepared.Open(id, Dataset.Open));

        Dataset Read(StoredAttempt attempt, string folder, Func<IngestPlan, IngestPlan> amend) =>
            Ingest.Run(amend(attempt.CreateAuditPlan().Ingest), folder, cancellation);
    }

    /// <summary>Has the silos write a prediction's parts among the attempt's outputs.</summary>
    public JobResult Predict(ReadRoute route)
    {
        var attempt = StoredAttempt.Begin(store, id, epoch);
        using ISplitExecutor cluster = route.Cluster!(attempt.Exchange);
        (ReadProgress read, IReadOnlyList<Warning> warnings) =
            attempt.ReadPinned(() => attempt.CreatePredictor().Coordinate(cluster, route.Progress));
        return new JobResult { Status = JobStatus.Done, Read = read, CodedWarnings = warnings, Version = ResultBuilder.Version };
    }

    public (OpenShards Shards, IDisposable? Holder) OpenShards(string part, int first, int count)
    {
        (Dataset data, SumLayout layout) = Describe();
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

    public CheckpointFolder Checkpoints(string fingerprint) => new(store.Objects, StoreLayout.Checkpoints(id), fingerprint, epoch);

    public void KeepOutputs() => Outputs.Keep();

    public void Publish(JobResult result)
    {
        // Work that has no result.json of its own gets one, since that is how a store tells that a job has finished.
        if (Request is FrontierRequest or PredictRequest)
        {
            File.WriteAllBytes(Path.Combine(Staging, JobOutputs.Result), ResultJson.ToBytes(result));
        }

        _clearing.GetAwaiter().GetResult();
        Outputs.Publish();
    }

    /// <summary>Keeps where a cancelled job stood, for those who ask later.</summary>
    public void KeepProgress(JobResult latest, string history)
    {
        store.Objects.Put($"{StoreLayout.Stopped(id, epoch)}/{JobOutputs.History}", Encoding.UTF8.GetBytes(history));
        store.Objects.Put($"{StoreLayout.Stopped(id, epoch)}/{JobOutputs.Result}", ResultJson.ToBytes(latest));
    }

    public void Dispose() => _outputs?.Dispose();

    /// <summary>Explains a failed attempt, with files named as the job's author knows them, and mends what it can for the next.</summary>
    public (string Message, Remedy Remedy) Diagnose(Exception failure)
    {
        try
        {
            // A store that goes away in mid-job shows as any failure at all: a missing file, a damaged one, a refused write.
            store.Claim.Verify();
            if (failure is ShardsLostException or ExchangeLostException)
            {
                store.Prepared.Discard(id);
                return ($"{failure.Message} The data is read again.", Remedy.Retry);
            }

            return failure is OutOfMemoryException
                ? ($"A silo ran out of memory; this one may use {MemoryEstimate.Spell(MemoryEstimate.Available)}. Give the silos more, or "
                    + "run fewer jobs at once, and resume the job.", Remedy.None)
                : (store.Explain(failure), failure is StoreOfflineException ? Remedy.Retry : Remedy.None);
        }
        catch (Exception offline) when (JobStore.IsFailure(offline))
        {
            return (store.Explain(offline), Remedy.Wait);
        }
    }

    // Unless an earlier attempt has done so, has the job's data read into a folder, whose files are then committed.
    private void ReadOnce(ReadRoute route, Func<StoredAttempt, string, Func<IngestPlan, IngestPlan>, object> read, CancellationToken stop)
    {
        if (store.Prepared.Exist(id))
        {
            return;
        }

        var attempt = StoredAttempt.Begin(store, id, epoch);
        using (ISplitExecutor? cluster = attempt.IsWorthSharing() ? route.Cluster?.Invoke(attempt.Exchange) : null)
        {
            IngestPlan Amend(IngestPlan plan) => plan with { Cluster = cluster, Progress = route.Progress };
            store.Prepared.Add(
                id, epoch, StoreLayout.Prepared(id, epoch), folder => attempt.ReadPinned(() => read(attempt, folder, Amend)), stop);
        }

        store.Prepared.Commit(id, epoch);

        // Deleting gigabytes of scratch waits for the disk, which the fit need not. What is left goes when the job has finished.
        _clearing = Blocking.Run(() => BestEffort.Run(attempt.Exchange.Clear));
    }

    private AuditPlan PlanOf(AuditRequest audit) => audit.ToPlan(model => StoredAttempt.LoadModel(store.Paths.Resolve([model])[0]));

    private (Dataset Data, SumLayout Layout) Describe()
    {
        if (Request is AuditRequest audit)
        {
            Dataset data = store.Prepared.Open(id, Dataset.Open);
            return (data, PlanOf(audit).LayoutFor(data));
        }

        PreparedJob job = store.Prepared.Open(id, PreparedJob.Open);
        return (job.Data, job.Problem.Layout);
    }
}
