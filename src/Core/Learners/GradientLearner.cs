using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Oracles;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>Runs a gradient method on a differentiable view of the shards.</summary>
internal sealed class GradientLearner(Method method, Func<IShardExecutor, IOracle> oracleOn) : Learner
{
    public override StopReason Stop => method.Stop;

    public override LearnerProgress Progress => new(method.Step, method.PlannedSteps, method.DataPasses, method.Checks, method.CheckedSums);

    public override double[] Parameters => method.Answer;

    // The other methods keep a multiplier for each pair of groups, or weigh theirs against a convex surrogate.
    public override double[]? Multipliers => method is AutoMethod ? method.Multipliers : null;

    public override ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        method.StepAsync(oracleOn(shards), cancellation);

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation) =>
        method.FinishAsync(reason, oracleOn(shards), cancellation);

    public override void SaveOrLoad(Archive archive) => method.SaveOrLoad(archive);
}
