using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Stages;

/// <summary>
/// Validates a tree model by each row's scores from the trees that held it out: see <see cref="StagedScores.Validation"/>.
/// </summary>
/// <param name="rows">The label's folds.</param>
/// <param name="resolve">From a model's parameters to its stages and their weights.</param>
internal sealed class OutOfFoldValidator(HeldOutRows rows, Func<double[], (StageBlend Blend, double[] Point)> resolve) : Validator(rows)
{
    public override async ValueTask<ValidationEstimate> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation)
    {
        (StageBlend blend, double[] point) = resolve(parameters);
        ValidationEstimate estimate =
            await MeasureAsync(part => blend.Oracle(shards, StagedScores.Validation, part), Rows.Folds.AllHeldOut, point, cancellation);
        SumLayout layout = Rows.Problem.Layout;
        layout.Clamp(estimate.Sums, Rows.Counts);

        // Where tied scores lie on the threshold, the folds may differ although the model gives one answer.
        if (Rows.ShareOf(trainingSums) is var own && layout.DecidesAlike(own, Rows.Counts))
        {
            return estimate with { Sums = [.. estimate.Sums.Select((sum, i) => layout.IsCount(i) ? own[i] : sum)] };
        }

        // What averaging the folds changes is measured on rows that they have learnt, and there it can be twice as large as on new
        // rows. So half is credited, or all where it harms a requirement. A change far beyond noise is that of tied scores, and stands.
        double[] outOfFold =
            (await blend.Oracle(shards, StagedScores.OutOfFold, Rows.Folds.AllHeldOut).AskAsync(new Query(point), cancellation)).Sums;

        // Among many classes, most right answers on the training rows may be memorised. Only the share that is not earns credit.
        double credit = layout.Classes > 2 ? Math.Clamp(RightIn(outOfFold) / Math.Max(RightIn(own), 1e-9), 0.01, 1) / 2 : 0.5;
        double[] credited = [.. estimate.Sums.Select((sum, i) => sum - Doubt(i, (sum - outOfFold[i]) * (1 - credit)))];
        return estimate with { Sums = credited, Alternative = estimate.Sums };

        double RightIn(double[] sums) =>
            Enumerable.Range(0, layout.Strata).Where(layout.IsLabelled).Sum(s => sums[layout.Decided(s, layout.Labels[s])]);

        double Doubt(int sum, double change)
        {
            double most = layout.IsCount(sum) ? Math.Sqrt(Rows.Counts.SquaredWeights![layout.StratumOf(sum)]) / 2 : double.PositiveInfinity;
            return Math.Clamp(change, -most / (2 * credit), most / (2 * credit));
        }
    }

    public override Model[] FoldModels(double[] parameters)
    {
        (StageBlend blend, double[] point) = resolve(parameters);
        return [.. Rows.Folds.Each.Select(fold => blend.ModelHoldingOut(Rows.Folds.HeldOut(fold).EachBucket.First(), point))];
    }
}
