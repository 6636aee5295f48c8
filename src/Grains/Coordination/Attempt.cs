using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Shards;
using DistOpt.Grains.Telemetry;
using DistOpt.Storage;
using DistOpt.Training.Audits;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;

namespace DistOpt.Grains.Coordination;

/// <summary>What one coordinator does for its job, from its newest checkpoint to its outputs. It stays on the grain's scheduler.</summary>
internal sealed partial class Attempt(string id, long epoch, IJobFiles files, GrainExecutors executors, MemoryBudget memory, ILogger log)
    : IJobShards
{
    private readonly Dictionary<Split, GrainExecutor> _shards = [];
    private volatile JobResult _latest = Running(JobPhase.Read.Describe());
    private volatile bool _checkpointed;

    public AttemptMonitor? Monitor { get; set; }

    /// <summary>Takes effect between steps, and leaves a checkpoint.</summary>
    public required CancellationToken Stop { get; init; }

    /// <summary>Ends any wait for the shards.</summary>
    public required CancellationToken Abort { get; init; }

    public TimeSpan? CheckpointInterval { get; init; }

    public JobResult Latest => _latest;

    public bool HasCheckpointed => _checkpointed;

    /// <summary>While a model is being trained.</summary>
    public JobRun? Run { get; private set; }

    private ReadRoute Route =>
        new(read => _latest = _latest with { Read = read }, exchange => executors.Readers(id, epoch, exchange, Stop));

    /// <summary>Gives the job's result, once its outputs are durable.</summary>
    public async Task<JobResult> RunAsync()
    {
        try
        {
            return (await Blocking.Run(() => files.Request), files) switch
            {
                (AuditRequest audit, StoredJobFiles stored) => await AuditAsync(audit, stored),
                (PredictRequest, StoredJobFiles stored) => await PublishAsync(await Blocking.Run(() => stored.Predict(Route))),
                _ => (await JobPipeline.RunAsync(files, Route, TrainAsync, Stop)).Result,
            };
        }
        catch (OperationCanceledException) when (Run is not null && files is StoredJobFiles stored)
        {
            string history = Run.History.ToCsv();
            await Blocking.Run(() => BestEffort.Run(() => stored.KeepProgress(_latest, history)));
            throw;
        }
        finally
        {
            Run = null;
            _shards.Values.ToList().ForEach(shards => shards.Dispose());
        }
    }

    IShardExecutor IJobShards.Of(Split split) => ShardsOf(split);

    private static JobResult Running(string? phase) => new() { Status = JobStatus.Running, Phase = phase };

    private GrainExecutor ShardsOf(Split split)
    {
        if (!_shards.TryGetValue(split, out GrainExecutor? shards))
        {
            Monitor?.Begin();
            _shards[split] = shards = executors.Over(JobShardSource.SetOf(id, split), Monitor, Abort);
        }

        return shards;
    }

    private async Task<JobResult> AuditAsync(AuditRequest request, StoredJobFiles stored)
    {
        (AuditPlan plan, Dataset data) = await Blocking.Run(() => stored.PrepareAudit(Route, Stop));
        _latest = Running(JobPhase.Evaluate.Describe());
        JobResult result = (await plan.CountAsync(data, this, Stop)).ToResult(request.Confidence);
        await Blocking.Run(() => JobOutputs.Write(result, stored.Staging));
        return await PublishAsync(result);
    }

    private async Task<JobResult> PublishAsync(JobResult result)
    {
        await Blocking.Run(() => files.Publish(result));
        return result;
    }

    private async Task TrainAsync(IJobRun run, CheckpointFolder? checkpoints)
    {
        using IDisposable reservation =
            await memory.ReserveAsync(MemoryEstimate.Require(run.Job), reason => _latest = Running($"waiting, since {reason}"), Stop);
        var runner = new JobRunner(checkpoints)
        {
            Progress = progress => _latest = progress,
            Checkpointed = OnCheckpointed,
            CheckpointInterval = CheckpointInterval,
        };
        if (await Blocking.Run(() => runner.Restore(run)))
        {
            LogResumed(id, run.Snapshot().Steps);
        }

        foreach (string path in checkpoints?.Damaged ?? [])
        {
            LogDamaged(id, path);
        }

        (Run, _latest) = (run as JobRun, run.Snapshot());
        await ShardsOf(run.Job.Data.Train).OpenAsync(Stop);
        await runner.RunAsync(run, this, Stop);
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
