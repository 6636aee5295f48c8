using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Stages;

namespace DistOpt.Core.Trees.Corrections;

/// <summary>What a correction is added to, and how far it has grown.</summary>
/// <param name="Stages">The key of the <see cref="StagedRows"/>.</param>
/// <param name="Weights">Their weights.</param>
/// <param name="Plan">The key of the correction's plan.</param>
/// <param name="Trees">How many trees each of its members has.</param>
internal sealed record CorrectionState(string Stages, double[] Weights, string Plan, int Trees);

/// <summary>What the multipliers ask of the next trees.</summary>
/// <param name="Intercepts">One for each output. They meet whatever cost depends on the label alone.</param>
/// <param name="OfTraining">The weighting of the rest, where it counts the model's own scores.</param>
/// <param name="OfValidation">Likewise where it counts out-of-fold scores.</param>
internal sealed record RowCosts(float[] Intercepts, double[] OfTraining, double[] OfValidation);

/// <summary>With weightings, sets the gradients of the next trees. With none, gives <see cref="CorrectionRows.Count"/>.</summary>
internal sealed class CorrectionTask(CorrectionState state, RowCosts costs, int sums) : SumTask<TableShard>
{
    /// <summary>Makes the task that rebuilds a shard's state. It stays on the coordinator.</summary>
    public Func<ShardTask>? Restart { get; init; }

    public override long ReplyBytes => sizeof(int) + (Counts ? 2L * sizeof(double) * sums : 0);

    public override bool AddsInAnyOrder => !Counts;

    private bool Counts => costs.OfValidation is [];

    protected override long Cost(TableShard shard) => 32L * shard.Rows.Features.Count * costs.Intercepts.Length;

    protected override double[]? Run(TableShard shard)
    {
        if (shard.Find<StagedRows>(state.Stages) is not { } staged)
        {
            return null;
        }

        CorrectionRows rows = shard.Cached(state.Stages, () => new CorrectionRows(shard, staged, state.Weights, costs.Intercepts.Length));
        return BoostingShard.TryRun(shard, state.Plan, state.Trees, boosting =>
        {
            if (Counts)
            {
                return rows.Count(boosting, costs.Intercepts);
            }

            ParallelLoop.ForEach(boosting.Plan.Folds.Count, shard.LeavesCoresIdle, fold => rows.Differentiate(boosting, fold, costs));
            return [];
        });
    }

    protected override ShardTask Recovery() => Restart?.Invoke() ?? base.Recovery();
}
