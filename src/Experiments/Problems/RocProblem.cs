using System.Numerics.Tensors;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// Liu and Xu's (1.4) and Huang and Lin's (12), on a <see cref="FairnessShard"/>: min max_θ |gap at θ| over ‖x‖ ≤ D, subject to
/// a hinge loss of at most <paramref name="budget"/>.
/// </summary>
internal sealed class RocProblem(FairnessShard shard, double[] start, double budget, double radius)
    : PlainProblem(start, [budget], shard.Rows, new Balls(radius))
{
    private const int ThresholdCount = 400;

    public override int Sums => shard.Sums;

    /// <summary>Θ: equally spaced over the scores' range, widened by half on each side.</summary>
    public static float[] Thresholds(float[] scores)
    {
        float range = scores.Max() - scores.Min(), first = scores.Min() - (range / 2);
        return [.. Enumerable.Range(0, ThresholdCount).Select(t => first + (2 * range * t / (ThresholdCount - 1)))];
    }

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums) =>
        new(Math.Abs(sums[Widest(sums)]), [sums[0] - budget], Math.Max(sums[0] - budget, 0));

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weights = new double[Sums];
        weights[0] = multipliers.IsEmpty ? 0 : multipliers[0];
        if (objective != 0)
        {
            int widest = Widest(sums);
            weights[widest] = Math.CopySign(1, sums[widest]) * objective;
        }

        return weights;
    }

    public override int[] SumsOf(ReadOnlySpan<int> constraints) => [0];

    private static int Widest(ReadOnlySpan<double> sums) => 1 + TensorPrimitives.IndexOfMaxMagnitude(sums[1..]);
}
