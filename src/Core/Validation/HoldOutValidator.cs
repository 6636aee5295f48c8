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
    public override ValueTask<ValidationEstimate> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation) =>
        MeasureAsync(selection => oracleOn(shards, selection), Rows.Folds.AllHeldOut, parameters, cancellation);

    public override Model[] FoldModels(double[] parameters) => [modelOf(parameters)];
}
