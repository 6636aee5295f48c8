using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;
using DistOpt.Experiments.Published;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>Liu and Xu's Problem 1, which is Huang and Lin's §6.1.</summary>
internal static class RocExperiment
{
    // Φ* comes from an inexact fit, and 1e-4 in it moves the answer by 3e-3. It is fixed so that figures can be compared.
    private const double A9aLoss = 0.35141;
    private const long A9aSteps = 12_000;

    // What a less exact fit might have given for Φ*.
    private static readonly double[] LooserLosses = [0.3556, 0.3596, 0.3648];

    // Liu and Xu's Table 2, in the order of the methods below.
    private static readonly string?[] PaperOnA9a =
    [
        "0.0847, violation 1.4e-4", "0.0848", "0.0926, violation 3.8e-5", "0.0808, violation 6.3e-4",
        "0.103, violation 6.6e-6", "0.0970", null,
    ];

    /// <summary>
    /// Feature 72 is sex, which the paper says it used, but it does not give the paper's figure. Two explanations are tried:
    /// feature 71, a race indicator, and a looser Φ*.
    /// </summary>
    public static IEnumerable<Instance> OnA9a(string[] paths, CancellationToken cancellation)
    {
        FairnessData bySex = PublishedSets.A9a(paths, 72);
        LossBudget budget = LossBudget.Fit(bySex, cancellation) with { Reference = A9aLoss };
        foreach ((int feature, double goal) in new[] { (72, 0.203), (71, 0.085) })
        {
            Instance instance = On(feature == 72 ? bySex : PublishedSets.A9a(paths, feature), budget, A9aSteps);
            MethodConfig[] configs = [.. instance.MethodConfigs.Zip(PaperOnA9a, (one, paper) => one with { Paper = paper })];
            yield return instance with
            {
                Name = $"feature {feature}",
                Goal = goal,
                MethodConfigs = feature == 72 ? configs : configs[..2],
            };
        }

        foreach (double loss in LooserLosses)
        {
            yield return On(bySex, budget with { Reference = loss }, A9aSteps) with
            {
                Name = FormattableString.Invariant($"feature 72 at loss {loss}"),
                MethodConfigs = [new("spider", "the paper's defaults", A9aSteps, "batch=all") { Paper = PaperOnA9a[0] }],
                StationarityPoints = 0,
            };
        }
    }

    public static Instance On(FairnessData data, CancellationToken cancellation) =>
        On(data, LossBudget.Fit(data, cancellation), 5_000);

    private static Instance On(FairnessData data, LossBudget budget, long steps)
    {
        var shard = new FairnessShard(data, RocProblem.Thresholds(data.Scores(data.Training, budget.Start)));

        // The constraint's multiplier is about 30, so the paper's β = 10 is no exact penalty. It stays in the grids.
        const string Exact = "beta=200 nu=2e-4 margin=6e-5 decay=cosine";
        string[] batches = Each("batch", Math.Ceiling(Math.Sqrt(shard.Rows)), shard.Rows / 10);
        string[] regularisers = Each("rho_hat", Math.Round(data.Modulus, 1), 0.01);
        MethodConfig[] configs =
        [
            new("spider", "deterministic", steps, "batch=all", ["beta=10", .. Cross([Exact], Each("step", 0.002, 0.005, 0.01))]),
            new("spider", "stochastic", steps, "",
                ["beta=10", $"{Exact} step=0.001", .. Cross([$"{Exact} {batches[1]} period=10"], Each("step", 0.002, 0.005))]),
            new("switching", "deterministic", steps, "epsilon=0",
                ["step=0.002", .. Cross(["decay=cosine"], Each("step", 0.05, 0.2, 0.5))]),
            new("switching", "stochastic", steps, "epsilon=0 decay=cosine", Cross(batches, Each("step", 0.02, 0.1))),
            new("proximal", "switching", steps, "", Cross(regularisers, Each("step", 0.05, 0.2))),
            new("proximal", "conex", steps, "inner=conex dual_step=100", Cross(regularisers, Each("step", 0.02, 0.05))),
            new("conex", "", steps, "decay=cosine", Cross(Each("dual_step", 20, 100), Each("step", 0.005, 0.01))),
        ];
        return new Instance(
            "", new RocProblem(shard, budget.Start, budget.Budget, budget.Radius), new LocalOracle([shard]), configs)
        {
            Note = budget.Note,
            Moduli = (data.Modulus, 0),
        };
    }
}
