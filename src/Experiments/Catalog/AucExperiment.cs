using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;
using DistOpt.Experiments.Published;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// The MSVR paper's §6.1, on its own lists of β: κ = 0.005, 60 epochs in batches of 128, five seeds, and ICPPAC as a
/// baseline. As there, a run is judged by its last iterate, so that the least β which ends feasible can be read off.
/// </summary>
internal static class AucExperiment
{
    private const double Kappa = 0.005;
    private const int Batch = 128;
    private const int Epochs = 60;
    private const int Seeds = 5;

    /// <summary>As published, scores can be shifted past every threshold at no loss. Bounded scores cannot.</summary>
    public static Instance[] On(GroupedSet data) => [On(data, "as published", null), On(data, "bounded scores", 3)];

    /// <summary>The share of positive-negative pairs in the right order; ties count half.</summary>
    public static double CountedAuc(float[] scores, bool[] labels)
    {
        double negatives = 0, right = 0;
        foreach (IGrouping<float, bool> tied in scores.Zip(labels).Order().GroupBy(row => row.First, row => row.Second))
        {
            int here = tied.Count(positive => !positive);
            right += (tied.Count() - here) * (negatives + (here / 2.0));
            negatives += here;
        }

        return right / (negatives * (scores.Length - negatives));
    }

    private static Instance On(GroupedSet data, string name, float? limit)
    {
        var network = new Architecture(data.Features.Layout.Features, [32, 16], 2);
        Cohort[] cells = [.. Enumerable.Range(0, 4).Select(cell =>
            data.Rows(row => data.Positive[row] == (cell < 2) && data.Protected[row] == (cell % 2 == 0)))];
        var shard = new AucShard(network, cells, [-3, -2, -1, 0, 1, 2, 3], limit);
        long steps = Epochs * shard.Rows / Batch;
        string shared = $"output=last check_every={shard.Rows / 32}";
        MethodConfig Sweep(string method, string beta) => new(method, beta, steps, $"{beta} step=0.1 {shared}") { Seeds = Seeds };

        // The grid is the paper's η, 1/τ and μ. The paper does not give a subproblem's length, which here is six epochs.
        string icppac = $"inner=conex theta=0.1 batch={Batch} inner_steps={Math.Max(steps / 10, 2)} {shared}";
        string[] grid = Cross(Cross(Each("step", 0.1, 0.01), Each("dual_step", 1, 0.1, 0.01)), Each("rho_hat", 1e-2, 1e-3, 1e-4));
        MethodConfig[] configs =
        [
            .. Each("beta", 1, 4, 8, 10, 20, 40, 80, 100).Select(beta => Sweep("msvr", beta)),
            .. Each("beta", 10, 40, 80, 100, 200, 400, 800, 1000).Select(beta => Sweep("squared-hinge", beta)),
            new("proximal", "ICPPAC", steps, icppac, grid) { Seeds = Seeds },
        ];
        var problem = new ParityProblem(shard, Initialization.For(network, 0), Kappa - ExperimentCatalog.Rounding)
        {
            RandomStart = seed => Initialization.For(network, seed),
        };
        return new Instance(name, problem, new LocalOracle([shard]), configs)
        {
            Note = "Paper, on Adult: the hinge ends feasible from beta = 20, and the squared hinge from 800.",
            StationarityPasses = 10,
            StationarityPoints = 0,
            Figures = x => Figures(shard, data.Rows(_ => true).Score(network, x), data.Positive),
        };
    }

    // A model can meet every constraint by moving its scores away from all the thresholds, so that is reported.
    private static (string, double)[] Figures(AucShard shard, float[] scores, bool[] positive)
    {
        double auc = CountedAuc(scores, positive);
        shard.Squash(scores);
        return [("AUC", auc), ("scores in [-3, 3]", scores.Average(score => Math.Abs(score) <= 3 ? 1.0 : 0))];
    }
}
