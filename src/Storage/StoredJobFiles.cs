using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.ObjectStores;
using DistOpt.Storage.Shards;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>The files of a cluster's jobs, as its coordinators and shard grains use them.</summary>
internal sealed class StoredJobFiles(JobStore store) : IJobFiles
{
    public PreparedJob Prepare(string id, long epoch, CancellationToken cancellation)
    {
        if (!store.Prepared.Exist(id))
        {
            JobSpec job = store.LocateJob(id);
            store.Prepared.Add(id, epoch, folder => PreparedJob.Prepare(job, folder, cancellation), cancellation);
            store.Prepared.Commit(id, epoch);
        }

        return store.Prepared.Open(id);
    }

    public (OpenShards Shards, IDisposable? Holder) OpenShards(string id, string part, int first, int count)
    {
        PreparedJob job = store.Prepared.Open(id);
        IDisposable files = store.Prepared.Fetch(id, Enumerable.Range(first, count).Select(shard => Split.PathOf("", part, shard)));
        try
        {
            return (new OpenShards(job.Data.SplitNamed(part), first, count, job.Problem.Layout), files);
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

    public IOutputFolder Outputs(string id, long epoch) => new StagedOutputs(store, StoreLayout.Outputs(id, epoch));

    public AttemptFailure Diagnose(string id, Exception failure)
    {
        try
        {
            // A store that goes away in mid-job shows as any failure at all: a missing file, a damaged one, a refused write.
            store.Claim.Verify();
            if (failure is ShardsLostException)
            {
                store.Prepared.Discard(id);
                return new($"{failure.Message} The data is read again.", Remedy.Retry);
            }

            return new(store.Explain(failure), failure is StoreOfflineException ? Remedy.Retry : Remedy.None);
        }
        catch (Exception offline) when (JobStore.IsFailure(offline))
        {
            return new(store.Explain(offline), Remedy.Wait);
        }
    }

    private sealed class StagedOutputs(JobStore store, string folder) : IOutputFolder
    {
        public string Path { get; } = System.IO.Path.Combine(store.ScratchFolder, $"distopt-outputs-{Guid.NewGuid():N}");

        // The result goes last, so if it exists the others do.
        public void Publish()
        {
            var staged = new FolderStore(Path);
            foreach (StoredObject output in staged.List("").OrderBy(output => output.Key == JobOutputs.Result))
            {
                using FileStream contents = File.OpenRead(staged.Locate(output.Key));
                store.Objects.Put($"{folder}/{output.Key}", contents);
            }
        }

        public void Dispose()
        {
            if (Directory.Exists(Path))
            {
                Directory.Delete(Path, recursive: true);
            }
        }
    }
}
