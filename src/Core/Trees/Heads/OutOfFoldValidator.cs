using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Heads;

/// <summary>Validates a tree model by applying its head to each row's estimates from the trees that held the row out.</summary>
internal sealed class OutOfFoldValidator(
    BoostedEstimates estimates, HeadLayout layout, HeadView heldOut, Func<double[], Ensemble[], Model> modelOf) : Validator
{
    public override double Coverage => estimates.Folds.Coverage;

    /// <summary>One fold's trees do a little worse than the mean of several, which is the model.</summary>
    public override double Pessimism => estimates.Folds.Count > 1 ? 0.5 : 0;

    public override async ValueTask<double[]> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation) =>
        layout.HeldOut((await new ShardOracle(shards, heldOut).AskAsync(new Query(parameters), cancellation)).Sums);

    public override async ValueTask<ScoreSample> SampleAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation)
    {
        var sample = new ScoreSample([], [], heldOut.Architecture.Outputs);
        foreach ((int fold, Ensemble[] members) in estimates.ByFold.Index())
        {
            sample.Append(await new ScoreSampleTask(modelOf(parameters, members), estimates.Folds, [fold]).RunAsync(shards, cancellation));
        }

        return sample;
    }

    public override GroupRates ValidationRates(GroupRates rates) => layout.OnHeldOut(rates);
}
