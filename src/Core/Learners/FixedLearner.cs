using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>A fit whose answer is known, and only has to be counted.</summary>
internal sealed class FixedLearner(double[] parameters, OracleView view, RateProblem problem, Func<double[], double[]> trainingSums)
    : Learner
{
    public override RateProblem Problem => problem;

    public override StopReason Stop => StopReason.Converged;

    public override LearnerProgress Progress => new(0, 0, 0, 0, []);

    public override double[] Parameters => parameters;

    public override double[]? Multipliers => [];

    public override bool IsFeasible => true;

    public override ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation) => default;

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation) => default;

    public override async ValueTask<double[]> CountAsync(IShardExecutor shards, CancellationToken cancellation) =>
        trainingSums((await new ShardOracle(shards, view).AskAsync(new Query(parameters), cancellation)).Sums);

    public override void SaveOrLoad(Archive archive)
    {
    }
}
