using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Grains.Shards;
using DistOpt.Grains.Telemetry;
using DistOpt.Storage;
using DistOpt.Training.Audits;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Frontiers;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;

namespace DistOpt.Grains.Coordination;

/// <summary>What one coordinator does for its job, from its newest checkpoint to its outputs. It stays on the grain's scheduler.</summary>
internal sealed partial class Attempt(
    string id, long epoch, IJobFiles files, GrainExecutors executors, MemoryBudget memory, TimeProvider time, ILogger log)
{
    private volatile JobResult _latest = Running(JobPhase.Read.Describe());
    private volatile bool _checkpointed;

    public AttemptMonitor? Monitor { get; set; }

    /// <summary>Takes effect between steps, and leaves a checkpoint.</summary>
    public required CancellationToken Stop { get; init; }

    /// <summary>Ends any wait for the shards.</summary>
    public required CancellationToken Abort { get; init; }

    public JobResult Latest => _latest;

    public bool HasCheckpointed => _checkpointed;

    /// <summary>While a model is being trained.</summary>
    public JobRun? Run { get; private set; }

    private ReadRoute Route =>
        new(exchange => executors.Readers(id, epoch, exchange, Stop), read => _latest = _latest with { Read = read });

    /// <summary>Gives the job's result, once its outputs are durable.</summary>
    public async Task<JobResult> RunAsync()
    {
        using IOutputFolder outputs = files.Outputs(id, epoch);
        try
        {
            JobResult result = await Blocking.Run(() => files.RequestOf(id)) switch
            {
                FrontierRequest sweep => await SweepAsync(sweep, outputs),
                AuditRequest audit => await AuditAsync(audit, outputs),
                PredictRequest => await Blocking.Run(() => Summarize(files.Predict(id, epoch, Route), outputs)),
                _ => await TrainAsync(outputs),
            };
            await Blocking.Run(outputs.Publish);
            return result;
        }
        finally
        {
            Run = null;
        }
    }

    private static JobResult Running(string? phase) => new() { Status = JobStatus.Running, Phase = phase };

    // Work that has no result.json of its own gets one, since that is how a store tells that a job has finished.
    private static JobResult Summarize(JobResult result, IOutputFolder outputs)
    {
        File.WriteAllBytes(Path.Combine(Directory.CreateDirectory(outputs.Path).FullName, JobOutputs.Result), ResultJson.ToBytes(result));
        return result;
    }

    private async Task<JobResult> TrainAsync(IOutputFolder outputs)
    {
        PreparedJob job = await Blocking.Run(() => files.Prepare(id, epoch, Route, Stop));
        using IDisposable reservation = await ReserveMemoryAsync(job);
        var run = new JobRun(job, time) { OutputFolder = outputs.Path };
        await StepToEndAsync(run, job.Fingerprint, restored: () => Run = run);
        return run.Trained.Result;
    }

    private async Task<JobResult> SweepAsync(FrontierRequest request, IOutputFolder outputs)
    {
        PreparedJob job = await Blocking.Run(() => files.Prepare(id, epoch, Route, Stop));
        using IDisposable reservation = await ReserveMemoryAsync(job);
        await Blocking.Run(outputs.Restore);
        var sweep = new Frontier(job, request.Requirement - 1, request.Bounds ?? [], outputs.Path, time)
        {
            // No checkpoint may count a point as finished while its files are only on this silo.
            PointWritten = () => Blocking.Run(outputs.Keep),
        };
        await StepToEndAsync(sweep, sweep.Fingerprint);
        FrontierResult frontier = sweep.Result!;
        var result = new JobResult
        {
            Status = frontier.Status,
            Data = frontier.Data,
            Warnings = frontier.Warnings,
            WarningCodes = frontier.WarningCodes,
        };
        return await Blocking.Run(() => Summarize(result, outputs));
    }

    private async Task<JobResult> AuditAsync(AuditRequest request, IOutputFolder outputs)
    {
        (AuditPlan plan, Dataset data) = await Blocking.Run(() => files.PrepareAudit(id, epoch, Route, Stop));
        _latest = Running(JobPhase.Evaluate.Describe());
        using var shards = new GrainShards(id, executors, Monitor, Abort);
        JobResult result = (await plan.CountAsync(data, shards, Stop)).ToResult(request.Confidence);
        await Blocking.Run(() => JobOutputs.Write(result, outputs.Path));
        return result;
    }

    private Task<IDisposable> ReserveMemoryAsync(PreparedJob job) =>
        memory.ReserveAsync(MemoryEstimate.Require(job), reason => _latest = Running($"waiting, since {reason}"), Stop);

    private async Task StepToEndAsync(IJobRun run, string fingerprint, Action? restored = null)
    {
        CheckpointFolder checkpoints = files.Checkpoints(id, fingerprint, epoch);
        var runner = new JobRunner(checkpoints) { Progress = progress => _latest = progress, Checkpointed = OnCheckpointed };
        if (await Blocking.Run(() => runner.Restore(run)))
        {
            LogResumed(id, run.Snapshot().Steps);
        }

        foreach (string path in checkpoints.Damaged)
        {
            LogDamaged(id, path);
        }

        restored?.Invoke();
        _latest = run.Snapshot();
        using var shards = new GrainShards(id, executors, Monitor, Abort);
        await shards.OpenAsync(run.Job.Data.Train, Stop);
        await runner.RunAsync(run, shards, Stop);
    }

    private void OnCheckpointed()
    {
        _checkpointed = true;
        Monitor?.Checkpointed();
    }

    [LoggerMessage(LogLevel.Information, "Job {JobId} resumes from its checkpoint at step {Step}.")]
    private partial void LogResumed(string jobId, long step);

    [LoggerMessage(LogLevel.Warning, "Job {JobId} passed over the damaged checkpoint {Path}.")]
    private partial void LogDamaged(string jobId, string path);
}
