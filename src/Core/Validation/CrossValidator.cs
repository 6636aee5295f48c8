using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>
/// Validates a network by its optimism (Efron, 1986). A fit's parameters are those of the model, and then those of the same fit to each
/// of K folds. The folds' sums on the rows held out are set against those on the rows fitted. Optimism falls with the rows, as 1/n for
/// a smooth loss and as slowly as 1/√n for a count: <code>validation = training + (held out − fitted)·√((K − 1)/K).</code>
/// By time all of the difference is kept, since more rows do not lessen a drift.
/// </summary>
/// <param name="rows">The folds.</param>
/// <param name="oracleOn">Measures the network on some rows.</param>
/// <param name="modelOf">Builds the model of one copy's parameters.</param>
internal sealed class CrossValidator(HeldOutRows rows, Func<IShardExecutor, RowSelection, IOracle> oracleOn, Func<double[], Model> modelOf)
    : Validator(rows)
{
    public override async ValueTask<ValidationEstimate> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation)
    {
        (Folds folds, double[] sums, List<double[]> byBucket) = (Rows.Folds, Rows.ShareOf(trainingSums), []);
        double kept = folds.CoversAllRows ? Math.Sqrt((folds.Count - 1.0) / folds.Count) : 1;

        // A constant model has fitted nothing.
        foreach ((int fold, double[] point) in Rows.Problem.Layout.DecidesAlike(sums, Rows.Counts) ? [] : FoldPoints(parameters).Index())
        {
            Reply fitted = await oracleOn(shards, folds.Fitted(fold) with { IsScaled = true }).AskAsync(new Query(point), cancellation);
            ValidationEstimate heldOut = await MeasureAsync(part => oracleOn(shards, part), folds.HeldOut(fold), point, cancellation);
            if (Rows.Problem.Layout is { HasAuc: true, Auc: int auc })
            {
                // The folds' sums add up, but their AUCs are averaged.
                heldOut.Sums[auc] /= folds.Count;
            }

            Vectors.Blend(1, sums, kept, heldOut.Sums);
            Vectors.Blend(1, sums, -kept / folds.Count, Rows.ShareOf(fitted.Sums));
            byBucket.AddRange(heldOut.ByBucket);
        }

        Rows.Problem.Layout.Clamp(sums, Rows.Counts);
        return new ValidationEstimate(sums) { ByBucket = [.. byBucket] };
    }

    public override Model[] FoldModels(double[] parameters) => [.. FoldPoints(parameters).Select(modelOf)];

    // A fold whose fit diverged is stood in for by the model itself.
    private IEnumerable<double[]> FoldPoints(double[] parameters)
    {
        double[][] copies = [.. parameters.Chunk(parameters.Length / (1 + Rows.Folds.Count))];
        return copies.Skip(1).Select(fold => Array.TrueForAll(fold, value => float.IsFinite((float)value)) ? fold : copies[0]);
    }
}
