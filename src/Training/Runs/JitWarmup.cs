using DistOpt.Core.Learners;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Tasks;
using DistOpt.Data.Jobs;

namespace DistOpt.Training.Runs;

/// <summary>
/// Loading and compiling the kernels and the report takes a small job longer than its fit does. A run of a few steps, thrown away,
/// gets that done on another core, while a silo starts and the job's first fit runs.
/// </summary>
internal sealed class JitWarmup : IAsyncDisposable
{
    private const int PreparationSteps = 3;
    private const int Steps = 44;
    private const int MostStrata = 100;

    private readonly CancellationTokenSource _stop = new();
    private readonly Task _running;

    private JitWarmup(PreparedJob job) => _running = Blocking.Run(() => RunAsync(job, _stop.Token)).Unwrap();

    /// <summary>Null for a job so large that it would cost more than it saves.</summary>
    public static JitWarmup? Start(PreparedJob job) =>
        Environment.ProcessorCount > 1 && job.Shards == 1 && job.Problem.Layout.Strata <= MostStrata
        && job.Spec.Model.Kind is ModelKind.Linear or ModelKind.Trees or ModelKind.Auto
            ? new JitWarmup(job)
            : null;

    /// <summary>Waits until the shard files are closed. Any failure is left for the job itself to meet and report.</summary>
    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        _stop.Dispose();
    }

    private static async Task RunAsync(PreparedJob job, CancellationToken stop)
    {
        // With no confidence it never sees the certification rows, and with no time its fits end as soon as they are asked to go on.
        JobSpec brief = job.Spec with
        {
            Method = MethodSpec.Auto,
            Steps = null,
            Confidence = null,
            StationarityPasses = null,
            TimeLimit = TimeSpan.Zero,
        };
        var run = new JobRun(job.With(brief), TimeProvider.System);
        using var shards = new LocalShards(job.Problem.Layout);
        IShardExecutor training = shards.Of(job.Data.Train);
        foreach (LearnerFactory learners in run.Selection.Candidates.Select(candidate => candidate.Learners))
        {
            await PrepareBrieflyAsync(learners, training, stop);
            Learner learner = learners.Create(learners.Request(job.Problem.Requirements));
            for (int step = 0; step < Steps && learner.Stop == StopReason.None; step++)
            {
                await learner.StepAsync(training, stop);
            }
        }

        await new JobRunner(checkpoints: null).RunAsync(run, shards, stop);
        stop.ThrowIfCancellationRequested();
        JobOutputs.Render(run.Trained, run.History);
    }

    private static async Task PrepareBrieflyAsync(LearnerFactory learners, IShardExecutor training, CancellationToken stop)
    {
        for (int step = 1; !learners.IsPrepared; step++)
        {
            if (step == PreparationSteps)
            {
                learners.StopPreparing();
            }

            await learners.PrepareStepAsync(training, stop);
        }
    }
}
