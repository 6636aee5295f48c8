using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Experiments.Problems;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>Ma, Lin and Yang's §5, with λ = 0.1. Their bounds, 4.5 and 3, are (K − 1)/2: the loss at the start x = 0.</summary>
internal static class NeymanPearsonExperiment
{
    public static Instance On(Cohort[] classes)
    {
        var shard = new NeymanPearsonShard(classes);
        double bound = (classes.Length - 1) / 2.0 * (1 - ExperimentCatalog.Rounding);
        string[] regularisers = Each("rho_hat", 1, 1000);
        MethodConfig[] configs =
        [
            new("proximal", "switching", 2_000, "feasibility_step=1e-4", Cross(regularisers, Each("inner_steps", 20, 100))),
            new("proximal", "online", 2_000, "inner=online feasibility_step=1e-4",
                Cross(regularisers, Each("inner_steps", 20, 100))),
            new("trust-region", "", 200, "grow=1", Cross(Each("xi", 0.1, 0.02), Each("radius", 1, 0.1))),
        ];
        PlainProblem problem = shard.Problem(bound, 0.1);
        var oracle = new LocalOracle([shard]);

        // The functions are smooth, so the KKT residual applies. Unlike the proximal measure, it has no floor.
        double Residual(double[] x) => Stationarity.KktResidualAsync(problem, oracle, x, default).AsTask().GetAwaiter().GetResult().Value;
        return new Instance("", problem, oracle, configs) { StationarityPasses = 100, Figures = x => [("KKT residual", Residual(x))] };
    }
}
