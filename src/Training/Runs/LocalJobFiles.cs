using DistOpt.Core.Models;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;

namespace DistOpt.Training.Runs;

/// <summary>The files of a job on this machine.</summary>
/// <param name="request">Training, or a sweep.</param>
/// <param name="spec">Its job.</param>
/// <param name="workspace">Its output folder.</param>
/// <param name="resume">Whether to go on from the checkpoint there.</param>
internal sealed class LocalJobFiles(JobRequest request, JobSpec spec, Workspace workspace, bool resume) : IJobFiles
{
    private PreparedJob? _job;

    public JobRequest Request => request;

    /// <summary>Tables to read in place of the job's files.</summary>
    public (TableSource? Train, TableSource? Test) Tables { get; init; }

    /// <summary>Whether the workspace goes with the run, so that outputs and checkpoints would be of no use.</summary>
    public bool IsTemporary { get; init; }

    /// <summary>Once the job is prepared: whether it has a checkpoint to go on from.</summary>
    public bool HasCheckpoint { get; private set; }

    public string? Staging => IsTemporary ? null : workspace.Staging;

    public PreparedJob Prepare(ReadRoute route, CancellationToken cancellation)
    {
        if (_job is null)
        {
            // The run being resumed was linear if it began when that was the default.
            JobSpec begun = resume && !spec.NamesModel && workspace.HoldsRunOfFirstVersion ? spec with { Model = ModelSpec.Linear } : spec;
            _job = PreparedJob.Read(
                begun, workspace.DataFolder, plan => plan with { Train = Tables.Train, Test = Tables.Test, Progress = route.Progress },
                cancellation);
            HasCheckpoint = workspace.Begin(_job.Fingerprint, resume);
        }

        return _job;
    }

    public (OpenShards Shards, IDisposable? Holder) OpenShards(string part, int first, int count) =>
        (new OpenShards(_job!.Data.SplitNamed(part), first, count, _job.Problem.Layout), null);

    public CheckpointFolder? Checkpoints(string fingerprint) => IsTemporary ? null : new(workspace.CheckpointFolder, fingerprint);

    public void Publish(JobResult result)
    {
        if (!IsTemporary)
        {
            workspace.Publish();
        }
    }
}
