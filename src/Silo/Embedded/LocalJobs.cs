using System.Collections.Concurrent;
using DistOpt.Storage;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Silo.Embedded;

/// <summary>The jobs that an embedded silo is running, in the folders that its caller chose.</summary>
internal sealed class LocalJobs : IJobFiles
{
    private readonly ConcurrentDictionary<string, Entry> _jobs = new();

    /// <summary>Gives the job's id.</summary>
    public string Add(PreparedJob job, string checkpointFolder, string outputFolder)
    {
        string id = Random.Shared.GetHexString(12);
        _jobs[id] = new Entry(job, checkpointFolder, outputFolder);
        return id;
    }

    public void Remove(string id) => _jobs.TryRemove(id, out _);

    public JobRequest RequestOf(string id) => new TrainRequest(_jobs[id].Job.Spec);

    public PreparedJob Prepare(string id, long epoch, ReadRoute route, CancellationToken cancellation) => _jobs[id].Job;

    public (OpenShards Shards, IDisposable? Holder) OpenShards(string id, string part, int first, int count)
    {
        PreparedJob job = _jobs[id].Job;
        return (new OpenShards(job.Data.SplitNamed(part), first, count, job.Problem.Layout), null);
    }

    public CheckpointFolder Checkpoints(string id, string fingerprint, long epoch) => new(_jobs[id].Checkpoints, fingerprint, epoch);

    public IOutputFolder Outputs(string id, long epoch) => new FinalFolder(_jobs[id].Outputs);

    public AttemptFailure Diagnose(string id, Exception failure) => new(failure.Message);

    private sealed record Entry(PreparedJob Job, string Checkpoints, string Outputs);

    /// <summary>The user's own output folder, where files are durable as they are written.</summary>
    private sealed record FinalFolder(string Path) : IOutputFolder
    {
        public void Publish()
        {
        }

        public void Dispose()
        {
        }
    }
}
