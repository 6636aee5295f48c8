using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;
using DistOpt.Experiments.Problems;

namespace DistOpt.Experiments.Tests;

public class PaperProblemTests
{
    private const int Width = 4;
    private const int PerCohort = 300;

    private static readonly float[] Cells =
        [.. Normal(4 * PerCohort * Width, 1).Select((value, i) => (float)value + (i / (PerCohort * Width) * 0.3f))];
    private static readonly FeatureRows Features = new(new FeatureLayout(Width, Width, 0), 4 * PerCohort, Cells);
    private static readonly Cohort[] Cohorts =
        [.. Enumerable.Range(0, 4 * PerCohort).Chunk(PerCohort).Select(rows => new Cohort(Features, rows))];
    private static readonly float[] Signs = [.. Enumerable.Range(0, PerCohort).Select(row => Cells[row * Width] > 0.2 ? 1f : -1)];
    private static readonly FairnessData Fairness = new(Cohorts[0], Signs, Cohorts[1], Cohorts[3]);

    public static TheoryData<string> Problems => ["scad", "roc", "wasserstein", "neyman-pearson", "auc", "non-forgetting"];

    [Theory]
    [MemberData(nameof(Problems))]
    public void Gradients_agree_with_finite_differences(string name)
    {
        (Problem problem, IOracleShard shard) = Create(name);
        double[] x = Point(problem), sums = shard.Measure(new Query(x)).Sums;
        for (int function = -1; function < problem.Inequalities; function++)
        {
            double[] multipliers = [.. Enumerable.Range(0, problem.Inequalities).Select(k => k == function ? 1.0 : 0)];
            double objective = function < 0 ? 1 : 0;
            double[] gradient =
                shard.Measure(new Query(x) { Weightings = [problem.Weigh(objective, multipliers, sums)] }).Gradients[0];
            problem.AddDirectGradient(x, objective, multipliers, gradient);

            // Along the gradient, and along it blended with a random direction.
            foreach (double noise in (double[])[0, 1])
            {
                double[] direction = Normal(x.Length, 7);
                Vectors.Blend(noise / Vectors.Norm(direction), direction, 1 / Vectors.Norm(gradient), gradient);
                double After(double length)
                {
                    double[] moved = [.. x];
                    Vectors.Blend(1, moved, length, direction);
                    Evaluation values = problem.Evaluate(moved, shard.Measure(new Query(moved)).Sums);
                    return function < 0 ? values.Objective : values.Constraints[function];
                }

                Assert.Equal(
                    (After(1e-3) - After(-1e-3)) / 2e-3,
                    Vectors.Dot(gradient, direction),
                    (0.01 * Vectors.Norm(gradient)) + 1e-4);
            }
        }
    }

    [Theory]
    [InlineData("scad")]
    [InlineData("wasserstein")]
    [InlineData("neyman-pearson")]
    [InlineData("auc")]
    public void Batches_are_unbiased(string name)
    {
        (Problem problem, IOracleShard shard) = Create(name);
        double[] x = Point(problem), exact = shard.Measure(new Query(x)).Sums;

        double[][] batches =
            [.. Enumerable.Range(0, 1000).Select(step => shard.Measure(new Query(x, new MiniBatch(40, 0, step))).Sums)];

        Assert.All(exact.Index(), sum =>
        {
            double deviation = Math.Sqrt(batches.Average(batch => Math.Pow(batch[sum.Index] - sum.Item, 2)));
            Assert.Equal(sum.Item, batches.Average(batch => batch[sum.Index]), 4 * deviation / Math.Sqrt(batches.Length));
        });
    }

    [Fact]
    public void One_sweep_gives_every_thresholds_gap()
    {
        double[] x = [1, -0.5, 0.3, 0.8];
        float[] thresholds = RocProblem.Thresholds(Fairness.Scores(Cohorts[0], x));

        double[] sums = new FairnessShard(Fairness, thresholds).Measure(new Query(x)).Sums;

        Assert.Equal(Cohorts[0].Rows.Average(row => Math.Max(1 - (Signs[row] * Score(row, x)), 0)), sums[0], 1e-6);
        double Rate(Cohort cohort, float threshold) => cohort.Rows.Average(row => Sigmoid(Score(row, x) - threshold));
        Assert.Equal(
            thresholds.Select(t => Rate(Cohorts[1], t) - Rate(Cohorts[3], t)), sums[1..], (a, b) => Math.Abs(a - b) < 2e-6);
    }

    [Fact]
    public void The_pairwise_loss_is_the_mean_over_every_pair()
    {
        double[] x = [1, -0.5, 0.3, 0.8, 0];
        Cohort[] cells = [Cohorts[0] with { Rows = Cohorts[0].Rows[..50] }, .. Cohorts[1..]];

        double loss = new AucShard(new Architecture(Width, [], 2), cells, [0]).Measure(new Query(x)).Sums[0];

        double[] Scores(Cohort[] some) => [.. some.SelectMany(cell => cell.Rows).Select(row => Score(row, x))];
        double[] negatives = Scores(cells[2..]);
        Assert.Equal(
            -Scores(cells[..2]).Average(positive => negatives.Average(negative => Sigmoid(positive - negative))), loss, 1e-5);
    }

    [Fact]
    public void The_Neyman_Pearson_loss_counts_every_rival_class()
    {
        (Problem problem, IOracleShard shard) = Create("neyman-pearson");
        double[] x = Point(problem);
        double[][] models = [.. x.Chunk(Width)];

        double expected = Cohorts[2].Rows.Average(
            row => models.Where((_, l) => l != 2).Sum(rival => Sigmoid(Score(row, rival) - Score(row, models[2]))));

        Assert.Equal(expected, shard.Measure(new Query(x)).Sums[2], 1e-5);
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(-2, 3)]
    public void Scad_is_continuous(double knot, double value)
    {
        Assert.Equal(value, ParityProblem.Scad(knot - 1e-9), 1e-8);
        Assert.Equal(value, ParityProblem.Scad(knot + 1e-9), 1e-8);
    }

    [Fact]
    public async Task Compositional_msvr_lowers_a_contrastive_loss_under_ceilings()
    {
        var shard = new TwoTowerShard(new Architecture(Width, [8], 3), Cohorts, 1);
        double[] start = shard.Start(0), before = shard.Measure(new Query(start)).Sums;
        var problem = shard.Problem(start, before);
        var spec = new Core.Methods.MethodSpec("msvr", new Dictionary<string, string> { ["step"] = "0.01", ["beta"] = "0.3" });
        Core.Methods.Method method = Core.Methods.MethodCatalog.Create(spec, problem, 0, 300);

        while (method.Stop == StopReason.None)
        {
            await method.StepAsync(new LocalOracle([shard]), default);
        }

        Assert.True(method.Best.IsFeasible);
        Assert.True(method.Best.Objective < problem.Evaluate(start, before).Objective / 2);
    }

    private static (Problem, IOracleShard) Create(string name)
    {
        switch (name)
        {
            case "scad":
                var parity = new FairnessShard(Fairness, [0]);
                return (new ParityProblem(parity, [1.5, -0.5, 2.5, 0.7], 0.02, 0.02), parity);
            case "roc":
                var roc = new FairnessShard(Fairness, RocProblem.Thresholds([-2, 2]));
                return (new RocProblem(roc, [1, 1, 1, 1], 0.5, 10), roc);
            case "wasserstein":
                var transport =
                    new WassersteinShard(Fairness with { Protected = Few(Cohorts[1], 12), Unprotected = Few(Cohorts[3], 9) });
                return (transport.Problem([1, 1, 1, 1], 0.5, 10), transport);
            case "neyman-pearson":
                var classes = new NeymanPearsonShard(Cohorts);
                return (classes.Problem(1, 1), classes);
            case "auc":
                var network = new Architecture(Width, [6, 5], 2);
                var auc = new AucShard(network, Cohorts, [-1, 0, 1], limit: 1);
                return (new ParityProblem(auc, Initialization.For(network, 1), 0.005), auc);
            default:
                var towers =
                    new TwoTowerShard(new Architecture(Width, [], 3), Array.ConvertAll(Cohorts, cohort => Few(cohort, 40)), 1);
                return (towers.Problem(towers.Start(0), new double[4]), towers);
        }
    }

    private static Cohort Few(Cohort cohort, int count) => cohort with { Rows = cohort.Rows[..count] };

    private static double[] Point(Problem problem) =>
        [.. problem.Start(0).Zip(Normal(problem.Dimension, 5), (start, noise) => start + (0.2 * noise))];

    private static double Score(int row, double[] x) => Enumerable.Range(0, Width).Sum(j => Cells[(row * Width) + j] * x[j]);

    private static double Sigmoid(double z) => 1 / (1 + Math.Exp(-z));

    private static double[] Normal(int count, ulong seed)
    {
        var draws = new CounterRng(seed);
        return [.. Enumerable.Range(0, count).Select(_ => draws.Normal())];
    }
}
