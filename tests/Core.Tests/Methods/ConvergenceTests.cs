using DistOpt.Core.Kernels;
using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Tests.Methods;

/// <summary>Every method on the same small problems. Cluster.Tests repeats the runs on shard grains.</summary>
public class ConvergenceTests
{
    private static readonly string[] Variants =
    [
        "spider decay=cosine", "spider batch=all step=0.002",
        "msvr", "msvr constraints=1 gamma=0.5 gamma_prime=theory step=0.02", "squared-hinge beta=200 step=0.001 margin=0.007",
        "switching step=0.004", "switching epsilon=0 decay=sqrt", "switching batch=60 constraint_batch=300 decay=sqrt",
        "proximal", "proximal inner=online", "proximal inner=conex", "conex", "trust-region", "steered-penalty",
        "zeroth-order mu=0.005 directions=16",
    ];

    public static TheoryData<string> Methods => [.. Variants];

    public static MatrixTheoryData<string, string> Runs => new(Variants, ["disc", "hole", "kink", "rows"]);

    [Fact]
    public void The_suite_leaves_out_no_method() =>
        Assert.Equal(MethodCatalog.Names, Variants.Select(variant => variant.Split(' ')[0]).Distinct());

    [Theory]
    [MemberData(nameof(Runs))]
    public void Returns_a_feasible_point_near_the_optimum(string method, string name)
    {
        var problem = KnownProblem.Named(name);

        Solution solution = problem.Solve(KnownProblem.Parse(method));

        Assert.Equal(0, solution.Violation);
        Assert.InRange(solution.Objective - problem.Optimum, -1e-9, 0.01);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Estimates_the_multipliers(string method)
    {
        Solution solution = KnownProblem.Disc.Solve(KnownProblem.Parse(method));

        Assert.Equal(
            KnownProblem.Disc.Multipliers, solution.Multipliers, (expected, actual) => Math.Abs(expected - actual) < 0.1);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public async Task A_run_resumed_at_every_step_equals_the_unbroken_one(string method)
    {
        (Problem problem, IOracle oracle) = await KnownProblem.Rows.OpenAsync();
        Solver solver =
            KnownProblem.Parse(method + (method.StartsWith("proximal", StringComparison.Ordinal) ? " inner_steps=7" : ""));
        var spec = new MethodSpec(solver.Method, solver.Settings.ToDictionary(pair => pair.Key, pair => (string)pair.Value));
        Method unbroken = MethodCatalog.Create(spec, problem, 5, 230), resumed = MethodCatalog.Create(spec, problem, 5, 230);

        while (unbroken.Stop == StopReason.None)
        {
            await unbroken.StepAsync(oracle, default);
            await resumed.StepAsync(oracle, default);
            byte[] checkpoint = Archive.Save(resumed);
            Archive.Restore(resumed = MethodCatalog.Create(spec, problem, 5, 230), checkpoint);
        }

        Assert.Equal(Archive.Save(unbroken), Archive.Save(resumed));
        Assert.Equal(unbroken.Answer, resumed.Answer);
    }

    [Theory]
    [InlineData("spider decay=sqrt step=0.05")]
    [InlineData("msvr step=0.005 decay=none")]
    [InlineData("switching decay=sqrt")]
    [InlineData("proximal inner_steps=400")]
    [InlineData("conex")]
    public void The_papers_output_rule_picks_an_earlier_point_that_is_good_on_average(string method)
    {
        Solution[] drawn = [.. Enumerable.Range(0, 9).Select(seed =>
            KnownProblem.Disc.Solve(KnownProblem.Parse(method + " output=paper", seed: (ulong)seed)))];
        Solution last = KnownProblem.Disc.Solve(KnownProblem.Parse(method + " output=last"));

        Assert.NotEqual(last.X, drawn[0].X);
        Assert.InRange(
            drawn.Select(one => Math.Abs(one.Objective - KnownProblem.Disc.Optimum) + one.Violation).Order().ElementAt(4),
            0,
            0.05);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0.001)]
    public void The_trust_region_follows_a_bound_and_grows(double scale)
    {
        var along = ProblemFunction.Exact(Custom.Formula.Parse(FormattableString.Invariant($"{scale}*(20*x1+(x2-3)**2)")));
        var solver = new Solver("trust-region");

        Assert.InRange(solver.Solve(new(along), [0, 0], FeasibleSet.Box([0, 0], [10, 10])).Objective / scale, 0, 1e-3);
        Assert.Equal(5000, solver.Solve(new(KnownProblem.Quadratic([5000], 0, scale)), [0]).X[0], 0.01);
        Assert.Equal(1000, KnownProblem.Parse("trust-region grow=1").Solve(new(KnownProblem.Quadratic([5000], 0, scale)), [0]).X[0], 0.1);
    }

    [Fact]
    public void Stochastic_conex_is_not_biased_by_sharing_a_batch()
    {
        double mean = Enumerable.Range(0, 8).Average(seed => KnownProblem
            .Parse("conex batch=1 step=0.05 dual_step=0.02 output=paper check_every=1000000", 40_000, (ulong)seed)
            .Solve(Custom.AutoSolverTests.NoisySlope(1000), [0]).X[0]);

        Assert.Equal(1, mean, 0.01);
    }

    [Fact]
    public void Msvr_meets_a_thousand_constraints_while_sampling_32_a_step()
    {
        // Noisy tangent planes of the unit ball in five dimensions. The first faces the target, so the optimum is 1.
        var draws = new Sampling.CounterRng(1);
        double[][] normals = [[1, 0, 0, 0, 0], .. Enumerable.Range(1, 999)
            .Select(_ => Enumerable.Range(0, 5).Select(_ => draws.Normal()).ToArray())];
        var problem = new OptimizationProblem(KnownProblem.Quadratic([2, 0, 0, 0, 0], 0))
        {
            Inequalities =
            [
                .. normals.Select(normal => ProblemFunction.Sampled(
                    (x, random, gradient) =>
                        KnownProblem.Product(x, normal, 1 / Vectors.Norm(normal), gradient) - 1
                            + (0.01 * (random.NextDouble() - 0.5)),
                    samples: 16)),
            ],
        };

        Solution solution =
            KnownProblem.Parse("msvr constraints=32 batch=4 beta=4000 step=0.001 decay=cosine").Solve(problem, new double[5]);

        Assert.Equal(0, solution.Violation);
        Assert.InRange(solution.Objective, 0.99, 1.02);
    }

    [Fact]
    public async Task Msvr_reads_only_the_sampled_constraints_between_full_passes()
    {
        ProblemFunction[] caps = [.. Enumerable.Range(1, 1000).Select(k => KnownProblem.Linear([1], -k))];
        var problem = new KnownProblem([new(KnownProblem.Quadratic([2], 0)) { Inequalities = caps }], [0], 1, []);
        (Problem shape, IOracle oracle) = await problem.OpenAsync();
        var recorder = new Recorder(oracle);
        Method method =
            MethodCatalog.Create(new("msvr", new Dictionary<string, string> { ["constraints"] = "32" }), shape, 0, null);

        await method.StepAsync(oracle, default);
        await method.StepAsync(recorder, default);

        Assert.Equal([1, 32], recorder.Queries.Select(query => query.Wanted!.Length));
    }

    [Theory]
    [InlineData("spider")]
    [InlineData("spider batch=all")]
    [InlineData("msvr")]
    [InlineData("switching")]
    [InlineData("proximal")]
    [InlineData("conex")]
    public async Task A_step_takes_one_round_trip(string method)
    {
        (Problem problem, IOracle oracle) = await KnownProblem.Rows.OpenAsync();
        var recorder = new Recorder(oracle);

        Solution solution = await KnownProblem.Parse(method + " check_every=1000", 500)
            .SolveAsync(recorder, new double[problem.Dimension], null, default);

        Assert.InRange(recorder.Queries.Count, solution.Steps, solution.Steps + 25);
    }

    [Fact]
    public void Stationarity_is_the_distance_to_the_proximal_point()
    {
        // From 0, min (y − 3)² + y² is at 1.5, but y + y² ≤ 2 stops it at 1, where 2(y − 3) + 2y + λ(1 + 2y) = 0.
        var problem = new OptimizationProblem(KnownProblem.Quadratic([3], 0)) { Inequalities = [KnownProblem.Linear([1], -2)] };

        Solution early = KnownProblem.Parse("switching step=1e-12", steps: 1, stationarity: true).Solve(problem, [0]);
        Solution solved = KnownProblem.Parse("conex", stationarity: true).Solve(problem, [0]);

        Assert.Equal(1, early.Stationarity!.Value, 0.01);
        Assert.Equal(0, solved.Stationarity!.Value, 0.01);
    }

    [Fact]
    public async Task Under_equalities_stationarity_is_the_Lagrangians_gradient_or_theta()
    {
        var known = new KnownProblem(
            [new(KnownProblem.Quadratic([0, 0], 0)) { Equalities = [KnownProblem.Linear([1, 1], -2)] }], [0, 0], 2, []);
        (Problem problem, IOracle oracle) = await known.OpenAsync();

        Stationarity optimal = await Stationarity.MeasureAsync(problem, oracle, [1, 1]);

        Assert.Equal(0, optimal.Value, 1e-9);
        Assert.Equal(-2, optimal.Multipliers[0], 1e-9);
        Assert.Equal(2 * Math.Sqrt(2), (await Stationarity.MeasureAsync(problem, oracle, [2, 0])).Value, 1e-9);
        Assert.Equal(Math.Sqrt(2), (await Stationarity.MeasureAsync(problem, oracle, [0, 0])).Value, 1e-4);
    }

    private sealed class Recorder(IOracle oracle) : IOracle
    {
        public List<Query> Queries { get; } = [];

        public ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
        {
            Queries.Add(query);
            return oracle.AskAsync(query, cancellation);
        }
    }
}
