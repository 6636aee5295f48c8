using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;

namespace DistOpt.Experiments.Problems;

/// <summary>A weighted total of a shard's first sums, with no constraint: the fit that an experiment starts from.</summary>
internal sealed class WeightedLoss(CohortShard shard, double[] start, double[] weights) : PlainProblem(start, [], shard.Rows)
{
    public override int Sums => shard.Sums;

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums) =>
        new(Vectors.Dot(weights, sums), [], 0);

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums) =>
        [.. weights.Select(weight => objective * weight), .. new double[Sums - weights.Length]];
}
