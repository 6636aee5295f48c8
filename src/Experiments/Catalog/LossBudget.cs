using DistOpt.Core.Kernels;
using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// The papers' first fit x*, by the subgradient method. It gives the start, the budget 1.001·Φ* and the radius 5‖x*‖.
/// </summary>
internal sealed record LossBudget(double[] Start, double LeastLoss)
{
    /// <summary>The Φ* that the budget is made from.</summary>
    public double Reference { get; init; } = LeastLoss;

    public double Budget => (1.001 * Reference) - ExperimentCatalog.Rounding;

    public double Radius => 5 * Vectors.Norm(Start);

    public string Note =>
        FormattableString.Invariant(
            $"Hinge loss {LeastLoss:F6} at the start; budget 1.001 x {Reference:F6}; radius {Radius:F2}.");

    public static LossBudget Fit(FairnessData data, CancellationToken cancellation)
    {
        var shard = new FairnessShard(data, []);
        var config = new MethodConfig("switching", "", 5_000, "step=1 decay=cosine");
        Method fit = Runner.Fit(
            new WeightedLoss(shard, new double[data.Features], [1]), new LocalOracle([shard]), config, cancellation);
        return new LossBudget(fit.Answer, fit.Best.Objective);
    }
}
