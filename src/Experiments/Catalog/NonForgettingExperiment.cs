using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// The MSVR paper's §6.2, with digits for scenes and a small two-tower encoder for CLIP. The old model is trained with the
/// target class nearly left out, as a rare class would be.
/// </summary>
internal static class NonForgettingExperiment
{
    private const int Target = 8;
    private const double TargetWeight = 0.01;
    private const double Tolerance = 0.01;

    public static Instance On(Cohort[] train, Cohort[] test, CancellationToken cancellation)
    {
        var shard = new TwoTowerShard(new Architecture(train[0].Features.Layout.Features, [32], 16), train, Target);
        var oracle = new LocalOracle([shard]);
        double[] weights = [.. train.Select((_, sum) => (sum == 0 ? TargetWeight : 1) / train.Length)];
        var pretraining = new MethodConfig("msvr", "", 1_000, "step=0.05 output=last check_every=1000");
        double[] old = Runner.Fit(new WeightedLoss(shard, shard.Start(0), weights), oracle, pretraining, cancellation).Answer;
        double[] Losses(double[] x) => oracle.Ask(new Query(x), cancellation).Sums[..train.Length];
        double[] before = Losses(old);

        (string, double)[] Figures(double[] x) =>
        [
            ("target loss", Losses(x)[0]),
            ("largest rise", Losses(x).Zip(before, (now, then) => now - then).Skip(1).Max()),
            ("target test accuracy", shard.Accuracy(x, test[Target], Target)),
            ("others' test accuracy",
                test.Index().Where(one => one.Index != Target).Average(one => shard.Accuracy(x, one.Item, one.Index))),
        ];
        const string Shared = "batch=256 constraint_batch=90 decay=cosine margin=0.005 check_every=100";
        MethodConfig[] configs =
        [
            new("msvr", "", 3_000, Shared, Cross(Each("beta", 1, 3), Each("step", 0.03, 0.01))),
            new("squared-hinge", "", 3_000, Shared, Cross(Each("beta", 30, 300), Each("step", 0.03, 0.01))),
        ];
        var problem = shard.Problem(old, Array.ConvertAll(before, loss => loss + Tolerance - ExperimentCatalog.Rounding));
        string figures =
            string.Join(", ", Figures(old).Select(figure => FormattableString.Invariant($"{figure.Item1} {figure.Item2:G4}")));
        return new Instance("", problem, oracle, configs)
        {
            Note = FormattableString.Invariant(
                $"Target digit {Target}; another class's loss may rise by {Tolerance}. Old model: {figures}."),
            StationarityPasses = 10,
            StationarityPoints = 3,
            Figures = Figures,
        };
    }
}
