using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>Runs a gradient method on a differentiable view of the shards.</summary>
internal sealed class GradientLearner(Method method, OracleView view) : Learner
{
    /// <summary>Whether the method keeps one multiplier for each requirement, rather than for each pair of groups.</summary>
    public bool HasRequirementMultipliers { get; init; }

    public override RateProblem Problem => (RateProblem)method.Problem;

    public override StopReason Stop => method.Stop;

    public override LearnerProgress Progress => new(method.Step, method.PlannedSteps, method.DataPasses, method.Checks, method.CheckedSums);

    public override double[] Parameters => method.Answer;

    public override double[]? Multipliers => HasRequirementMultipliers ? method.Multipliers : null;

    public override ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        method.StepAsync(new ShardOracle(shards, view), cancellation);

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation) =>
        method.FinishAsync(reason, new ShardOracle(shards, view), cancellation);

    public override async ValueTask<double[]> CountAsync(IShardExecutor shards, CancellationToken cancellation) =>
        (await new ShardOracle(shards, view).AskAsync(new Query(method.Answer), cancellation)).Sums;

    public override void SaveOrLoad(Archive archive) => method.SaveOrLoad(archive);
}
