using System.Collections.Concurrent;
using DistOpt.Storage;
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

    public PreparedJob Prepare(string id, long epoch, CancellationToken cancellation) => Open(id);

    public PreparedJob Open(string id) => _jobs[id].Job;

    public string CheckpointFolder(string id) => _jobs[id].Checkpoints;

    public string OutputFolder(string id, long epoch) => _jobs[id].Outputs;

    public string Explain(Exception failure) => failure.Message;

    private sealed record Entry(PreparedJob Job, string Checkpoints, string Outputs);
}
