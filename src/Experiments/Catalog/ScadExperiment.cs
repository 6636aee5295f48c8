using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;
using DistOpt.Experiments.Published;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>Liu and Xu's Problem 2, with λ = κ = 0.02 from x = 0.</summary>
internal static class ScadExperiment
{
    private const double Lambda = 0.02;
    private const double Kappa = 0.02;
    private const long Steps = 21_000;

    // Their Table 2, in the order of the methods below.
    private static readonly string[] PaperOnA9a =
    [
        "0.505 after 21,000 steps", "0.510 after 9,900 steps", "0.511 after 40,200 steps", "0.507 after 51,000 steps",
        "0.507 after 360,000 steps", "0.514 after 360,000 steps",
    ];

    public static Instance OnA9a(string[] paths)
    {
        Instance instance = On(PublishedSets.A9a(paths, groupFeature: 72));
        return instance with
        {
            Goal = 0.510,
            MethodConfigs = [.. instance.MethodConfigs.Zip(PaperOnA9a, (one, paper) => one with { Paper = paper })],
        };
    }

    public static Instance On(FairnessData data)
    {
        var shard = new FairnessShard(data, [0]);
        var problem = new ParityProblem(shard, new double[data.Features], Kappa - ExperimentCatalog.Rounding, Lambda);
        double rho = Math.Max(2 * Lambda, data.Modulus);
        string[] penalties = Each("beta", 10, 1), schedules = ["decay=none", "decay=cosine"];
        string[] regularisers = Each("rho_hat", Math.Round(rho, 1), 0.1);

        // The paper's √n is over the loss's rows alone.
        int root = (int)Math.Ceiling(Math.Sqrt(data.Training.Rows.Length));
        MethodConfig[] configs =
        [
            new("spider", "deterministic", Steps, "batch=all", Cross(penalties, schedules)),
            new("spider", "stochastic", 9_900, $"batch={root} period={root}", Cross(penalties, ["decay=sqrt", "decay=cosine"])),
            new("switching", "deterministic", Steps, "", Cross(Each("step", 0.01, 0.002), schedules)),
            new("switching", "stochastic", 9_900, $"batch={root}", Cross(Each("step", 0.01, 0.002), schedules)),
            new("proximal", "switching", Steps, "", Cross(regularisers, Each("step", 0.01, 0.002))),
            new("proximal", "conex", Steps, "inner=conex", Cross(regularisers, Each("step", 0.05, 0.2))),
        ];
        return new Instance("", problem, new LocalOracle([shard]), configs) { Moduli = (rho, rho) };
    }
}
