using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>A model that takes no fitting: the base score as it is.</summary>
internal sealed class FixedLearner(double[] parameters) : Learner
{
    public override StopReason Stop => StopReason.Converged;

    public override LearnerProgress Progress => new(0, 0, 0, 0, []);

    public override double[] Parameters => parameters;

    public override double[]? Multipliers => null;

    public override ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation) => default;

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation) => default;

    public override void SaveOrLoad(Archive archive)
    {
    }
}
