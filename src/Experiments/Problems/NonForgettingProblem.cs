using DistOpt.Core.Problems;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// The MSVR paper's §6.2 on a <see cref="TwoTowerShard"/>: minimise the target class's two-way contrastive loss,
/// meanᵢ τ·(log gᵢ¹ + log gᵢ²), while every other class's loss stays within <paramref name="ceilings"/>, one per class.
/// </summary>
internal sealed class NonForgettingProblem(TwoTowerShard shard, double[] start, double[] ceilings) : Problem, ICompositional
{
    private readonly int[] _kept = [.. Enumerable.Range(0, shard.Classes).Where(k => k != shard.Target)];
    private readonly int[] _everyTerm = [.. Enumerable.Range(0, shard.Anchors)];

    public override int Dimension => start.Length;

    public override int Sums => shard.Sums;

    public override int Inequalities => _kept.Length;

    public override long Rows { get; } = shard.Rows;

    public int Terms => shard.Anchors;

    public override double[] Start(ulong seed) => [.. start];

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double objective = 0;
        for (int sum = shard.Classes; sum < Sums; sum++)
        {
            objective += TwoTowerShard.Temperature * Math.Log(Inner(sums, sum)) / Terms;
        }

        double[] losses = sums[..shard.Classes].ToArray(), constraints = Array.ConvertAll(_kept, k => losses[k] - ceilings[k]);
        return new Evaluation(objective, constraints, constraints.Aggregate(0.0, Math.Max));
    }

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weights = objective == 0
            ? new double[Sums]
            : Array.ConvertAll(WeighTerms(_everyTerm, sums), weight => objective * weight);
        for (int k = 0; k < multipliers.Length; k++)
        {
            weights[_kept[k]] = multipliers[k];
        }

        return weights;
    }

    public override int[] SumsOf(ReadOnlySpan<int> constraints) => Array.ConvertAll(constraints.ToArray(), k => _kept[k]);

    public int[] SumsOfTerms(ReadOnlySpan<int> terms) =>
        [.. terms.ToArray().SelectMany(term => Enumerable.Range(shard.Classes + (2 * term), 2))];

    public double[] WeighTerms(ReadOnlySpan<int> terms, ReadOnlySpan<double> sums)
    {
        double[] weights = new double[Sums];
        foreach (int sum in SumsOfTerms(terms))
        {
            weights[sum] = TwoTowerShard.Temperature / (terms.Length * Inner(sums, sum));
        }

        return weights;
    }

    // Each mean includes the anchor's own term, which is 1. An estimate may fall below what that allows, or below zero.
    private double Inner(ReadOnlySpan<double> sums, int sum) =>
        Math.Max(sums[sum], 1.0 / ((sum - shard.Classes) % 2 == 0 ? shard.Classes : Rows));
}
