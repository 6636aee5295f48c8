using System.Collections.Concurrent;
using DistOpt.Contracts.Jobs;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage;

/// <summary>Everything that deletes jobs' files.</summary>
internal sealed class StoreCleaner(JobStore store)
{
    private static readonly TimeSpan RemnantLifetime = TimeSpan.FromHours(1);

    /// <summary>The hashes of the uploads that each job file names. A job file never changes, so it is read only once.</summary>
    private readonly ConcurrentDictionary<StoredObject, string[]> _uploads = new();

    /// <summary>Deletes a finished job's shard files and checkpoints, and whatever other attempts left.</summary>
    public void KeepOnlyOutputs(JobRecord job) => KeepOnlyOutputs(job, store.Objects.List(StoreLayout.Job(job.Summary.Id)));

    /// <summary>Deletes jobs' files, and those of their uploads that no other job names.</summary>
    public void Delete(params IEnumerable<string> ids)
    {
        HashSet<string> uploads = [];
        foreach (string id in ids)
        {
            uploads.UnionWith(UploadsOf(id));

            // First, so that if the rest is cut off, a sweep takes it for a remnant.
            store.Objects.Delete(StoreLayout.JobFile(id));
            store.Objects.DeleteFolder(StoreLayout.Job(id));
        }

        uploads.ExceptWith(UploadsInUse([.. store.FilesByJob()]));
        foreach (string upload in uploads)
        {
            store.Uploads.Delete(upload);
        }
    }

    /// <summary>Deletes what failures left behind. A job that has its job file keeps its outputs, whether or not it is listed.</summary>
    public void Sweep(DateTimeOffset now, IEnumerable<JobRecord> listed)
    {
        Dictionary<string, JobRecord> records = listed.ToDictionary(job => job.Summary.Id);
        IGrouping<string, StoredObject>[] jobs = [.. store.FilesByJob()];
        foreach (IGrouping<string, StoredObject> files in jobs)
        {
            if (records.TryGetValue(files.Key, out JobRecord? job))
            {
                KeepOnlyOutputs(job, files);
            }
            else if (files.All(file => file.Key != StoreLayout.JobFile(files.Key) && now - file.Modified > RemnantLifetime))
            {
                store.Objects.DeleteFolder(StoreLayout.Job(files.Key));
            }
        }

        store.Uploads.Sweep(now, UploadsInUse(jobs));
        store.Claim.Sweep(now);
    }

    private void KeepOnlyOutputs(JobRecord job, IEnumerable<StoredObject> files)
    {
        if (!job.Summary.Status.HasOutputs())
        {
            return;
        }

        string id = job.Summary.Id;
        string[] kept = [StoreLayout.JobFile(id), StoreLayout.Log(id), StoreLayout.Outputs(id, job.Epoch)];
        foreach (IGrouping<string, StoredObject> entry in files.GroupBy(file => string.Join('/', file.Key.Split('/').Take(3))))
        {
            if (kept.Contains(entry.Key))
            {
                continue;
            }

            Action<string> delete = entry.First().Key == entry.Key ? store.Objects.Delete : store.Objects.DeleteFolder;
            delete(entry.Key);
        }
    }

    private string[] UploadsOf(string id) =>
        [.. (store.ReadJob(id)?.Paths() ?? []).Select(UploadReference.Parse).OfType<UploadReference>().Select(upload => upload.Sha256)];

    private HashSet<string> UploadsInUse(IGrouping<string, StoredObject>[] jobs)
    {
        Dictionary<StoredObject, string> ids = jobs
            .SelectMany(files => files.Where(file => file.Key == StoreLayout.JobFile(files.Key)), (files, file) => (file, files.Key))
            .ToDictionary();
        foreach (StoredObject deleted in _uploads.Keys.Except(ids.Keys))
        {
            _uploads.TryRemove(deleted, out _);
        }

        return [.. ids.SelectMany(job => _uploads.GetOrAdd(job.Key, _ => UploadsOf(job.Value)))];
    }
}
