using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>Runs a gradient method on a differentiable view of the shards.</summary>
/// <param name="method">Its problem may repeat the requirements, at their validation values.</param>
/// <param name="view">What it measures.</param>
/// <param name="problem">The requirements on the training rows.</param>
/// <param name="trainingSums">Picks that problem's sums from those measured.</param>
internal sealed class GradientLearner(Method method, OracleView view, RateProblem problem, Func<double[], double[]> trainingSums) : Learner
{
    /// <summary>Whether the method keeps one multiplier for each requirement, rather than for each pair of groups.</summary>
    public bool HasRequirementMultipliers { get; init; }

    public override RateProblem Problem => problem;

    public override StopReason Stop => method.Stop;

    public override LearnerProgress Progress =>
        new(method.Step, method.PlannedSteps, method.DataPasses, method.Checks, method.CheckedSums is [] ? [] : trainingSums(
            method.CheckedSums));

    public override double[] Parameters => method.Answer;

    // Loosening a bound loosens its validated copy too.
    public override double[]? Multipliers => HasRequirementMultipliers
        ? [.. method.Multipliers.Index().GroupBy(price => price.Index % problem.Requirements.Length)
            .Select(both => both.Sum(price => price.Item))]
        : null;

    public override bool IsFeasible => method.Best.IsFeasible;

    public override ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        method.StepAsync(new ShardOracle(shards, view), cancellation);

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation) =>
        method.FinishAsync(reason, new ShardOracle(shards, view), cancellation);

    public override async ValueTask<double[]> CountAsync(IShardExecutor shards, CancellationToken cancellation) =>
        trainingSums((await new ShardOracle(shards, view).AskAsync(new Query(method.Answer), cancellation)).Sums);

    public override void SaveOrLoad(Archive archive) => method.SaveOrLoad(archive);
}
