using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>Where a learner stands.</summary>
/// <param name="Steps">The steps taken.</param>
/// <param name="PlannedSteps">The step at which it expects to stop.</param>
/// <param name="DataPasses">The rows read, in passes over the training rows.</param>
/// <param name="Checks">How often it has measured its sums on a big batch.</param>
/// <param name="CheckedSums">The latest of those sums; empty before the first.</param>
internal readonly record struct LearnerProgress(long Steps, long PlannedSteps, double DataPasses, long Checks, double[] CheckedSums);

/// <summary>
/// Fits one model under one set of requirements, a step at a time. Its state between steps is its checkpoint. A step that throws
/// leaves the state undefined: restore a checkpoint into a new learner. A <see cref="LearnerFactory"/> makes them.
/// </summary>
internal abstract class Learner : ICheckpointable
{
    public abstract StopReason Stop { get; }

    public abstract LearnerProgress Progress { get; }

    /// <summary>The best model so far, which <see cref="LearnerFactory.ModelOf"/> builds from these numbers.</summary>
    public abstract double[] Parameters { get; }

    /// <summary>For each requirement, the objective gained per unit by which its bound is loosened; null if unknown.</summary>
    public abstract double[]? Multipliers { get; }

    public abstract ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation);

    /// <summary>Stops early, with the best model that can be had quickly.</summary>
    public abstract ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation);

    public abstract void SaveOrLoad(Archive archive);
}
