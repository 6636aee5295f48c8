using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>Validates a model that is too dear to fit twice, by counting it on one fold that its steps never read.</summary>
internal sealed class HoldOutValidator(
    HeldOutRows rows, Func<IShardExecutor, RowSelection, IOracle> oracleOn, Func<double[], Model> modelOf)
    : Validator(rows)
{
    // A model does no better on new rows than on its own, so where the few held-out rows say that it does, they were lucky.
    public override async ValueTask<ValidationEstimate> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation)
    {
        ValidationEstimate heldOut = await MeasureAsync(part => oracleOn(shards, part), Rows.Folds.AllHeldOut, parameters, cancellation);
        return heldOut with { Alternative = Rows.ShareOf(trainingSums) };
    }

    public override Model[] FoldModels(double[] parameters) => [modelOf(parameters)];
}
