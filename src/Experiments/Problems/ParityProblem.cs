using DistOpt.Core.Problems;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// min sum₀ + λ·Σᵢ SCAD(xᵢ) s.t. |sumₖ| ≤ κ for every other sum: Liu and Xu's (4.1) on a <see cref="FairnessShard"/>, and with
/// λ = 0 the MSVR paper's §6.1 on an <see cref="AucShard"/>.
/// </summary>
internal sealed class ParityProblem(CohortShard shard, double[] start, double kappa, double lambda = 0)
    : PlainProblem(start, new double[shard.Sums - 1], shard.Rows)
{
    /// <summary>A start for each seed, in place of the fixed one.</summary>
    public Func<ulong, double[]>? RandomStart { get; init; }

    /// <summary>The paper's middle piece ends in +1, which is not continuous.</summary>
    public static double Scad(double x) => Math.Abs(x) switch
    {
        <= 1 => 2 * Math.Abs(x),
        <= 2 => (4 * Math.Abs(x)) - (x * x) - 1,
        _ => 3,
    };

    public override double[] Start(ulong seed) => RandomStart?.Invoke(seed) ?? base.Start(seed);

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double objective = sums[0];
        for (int i = 0; lambda > 0 && i < x.Length; i++)
        {
            objective += lambda * Scad(x[i]);
        }

        double[] constraints = Array.ConvertAll(sums[1..].ToArray(), gap => Math.Abs(gap) - kappa);
        return new Evaluation(objective, constraints, constraints.Aggregate(0.0, Math.Max));
    }

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weights = base.Weigh(objective, multipliers, sums);
        for (int k = 1; k < weights.Length; k++)
        {
            weights[k] = sums[k] < 0 && weights[k] != 0 ? -weights[k] : weights[k];
        }

        return weights;
    }

    public override void AddDirectGradient(
        ReadOnlySpan<double> x, double objective, ReadOnlySpan<double> multipliers, Span<double> gradient)
    {
        for (int i = 0; lambda > 0 && i < x.Length; i++)
        {
            gradient[i] += x[i] == 0 ? 0 : objective * lambda * Math.CopySign(Math.Clamp(4 - (2 * Math.Abs(x[i])), 0, 2), x[i]);
        }
    }
}
