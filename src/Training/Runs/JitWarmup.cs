using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Data.Jobs;

namespace DistOpt.Training.Runs;

/// <summary>
/// Loading and compiling the kernels and the report takes a small job longer than its fit does. A run of a few steps,
/// thrown away, gets that done while a silo is still starting.
/// </summary>
internal static class JitWarmup
{
    private const int Steps = 20;
    private const int MostStrata = 100;

    /// <summary>Does nothing for a job so large that it would cost more than it saves.</summary>
    public static async Task RunAsync(PreparedJob job, Func<bool> isWanted, CancellationToken cancellation)
    {
        if (!isWanted() || job.Shards > 1 || job.Spec.Model.Kind != ModelKind.Linear || job.Problem.Layout.Strata > MostStrata)
        {
            return;
        }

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
        for (int step = 0; step < Steps; step++)
        {
            await run.Stated.Learner.StepAsync(shards.Of(job.Data.Train), cancellation);
        }

        await new JobRunner(checkpoints: null).RunAsync(run, shards, cancellation);
        if (isWanted())
        {
            JobOutputs.Render(run.Trained, run.History);
        }
    }
}
