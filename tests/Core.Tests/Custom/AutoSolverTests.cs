using DistOpt.Core.Tests.Methods;

namespace DistOpt.Core.Tests.Custom;

public class AutoSolverTests
{
    private static readonly Solver Auto = new("auto");

    // SQP takes the whole plane as it is, and the method of multipliers takes it as a projection.
    public static TheoryData<bool> EitherMethod => [false, true];

    [Theory]
    [InlineData("disc")]
    [InlineData("hole")]
    [InlineData("rows")]
    public void Finds_the_optimum_and_its_multipliers_and_meets_inequalities_exactly(string name)
    {
        var problem = KnownProblem.Named(name);

        Solution solution = problem.Solve(Auto);

        Assert.Equal((StopReason.Converged, 0), (solution.StopReason, solution.Violation));
        Assert.Equal(problem.Optimum, solution.Objective, 1e-8);
        Assert.Equal(problem.Multipliers, solution.Multipliers, (expected, actual) => Math.Abs(expected - actual) < 1e-5);
    }

    [Theory]
    [MemberData(nameof(EitherMethod))]
    public void Reaches_a_kink(bool large)
    {
        Solution solution = Auto.SolveShards(KnownProblem.Kink.Shards, KnownProblem.Kink.Start, Plane(large));

        Assert.InRange(solution.Violation, 0, 1e-7);
        Assert.Equal(1, solution.Objective, 1e-3);
    }

    [Theory]
    [InlineData("(x1-5000)**2+x2**2", 0)]
    [InlineData("1000000000*x1+(x2-3)**2", 0)]
    [InlineData("1000000+(x1-2)**2+(x2-1)**4", 1e6)]
    [InlineData("1000000*(x1-1)**2+0.001*(x2-700)**2", 0)]
    [InlineData("x1**2+(x2**2-1)**2", 0)]
    [InlineData("x1+x2-log(x2+0.001)", 0.999)]
    public void Is_not_misled_by_distance_scale_or_a_saddle(string objective, double optimum)
    {
        Solution solution = Auto.Solve(new(Exact(objective)), [0, 0], FeasibleSet.Box([0, -1e4], [1e4, 1e4]));

        Assert.Equal(StopReason.Converged, solution.StopReason);
        Assert.Equal(optimum, solution.Objective, 1e-6);
    }

    [Theory]
    [MemberData(nameof(EitherMethod))]
    public void Says_why_it_has_not_converged(bool large)
    {
        StopReason Why(ProblemFunction objective, params string[] inequalities) =>
            Auto.Solve(new(objective) { Inequalities = Array.ConvertAll(inequalities, Exact) }, [1, 2], Plane(large)).StopReason;
        var wrongGradient = ProblemFunction.Exact((x, gradient) => (gradient[0] = -1) + (x[0] * x[0]));

        Assert.Equal(StopReason.Diverged, Why(Exact("x1+x2")));
        Assert.Equal(StopReason.InfeasibleStationary, Why(Exact("x1+x2"), "x1**2+x2**2+1"));
        Assert.Equal(StopReason.InfeasibleStationary, Why(Exact("x1**2+x2**2"), "x1+x2", "1-x1-x2"));
        Assert.Equal(StopReason.InfeasibleStationary, Why(Exact("x2"), "x1**2+x2**2-1", "(x1-3)**2+x2**2-1"));
        Assert.Equal(StopReason.Stalled, Why(wrongGradient));
        Assert.Contains("not finite at the start", Assert.Throws<InputException>(() => Why(Exact("log(-x1)"))).Message);
    }

    [Theory]
    [InlineData(150)]
    [InlineData(3000)]
    public void Projects_on_the_simplex(int dimension)
    {
        // The nearest point to (0, 0.1, 0.2, …) keeps the last four coordinates, as 0.1, 0.2, 0.3 and 0.4.
        double[] target = [.. Enumerable.Range(1 - dimension, dimension).Select(i => i * 0.1)], ones = Array.ConvertAll(target, _ => 1.0);
        var problem = new OptimizationProblem(KnownProblem.Quadratic(target, 0)) { Equalities = [KnownProblem.Linear(ones, -1)] };

        Solution solution = Auto.Solve(problem, ones, FeasibleSet.Box(new double[dimension], ones));

        Assert.Equal(StopReason.Converged, solution.StopReason);
        Assert.Equal([0, 0.1, 0.2, 0.3, 0.4], solution.X.TakeLast(5), (expected, actual) => Math.Abs(expected - actual) < 1e-4);
    }

    [Fact]
    public void Solves_an_expectation_to_the_accuracy_of_its_sample()
    {
        Solution solution = Auto.Solve(NoisySlope(samples: 40_000), [0]);

        Assert.Equal((StopReason.Converged, 0), (solution.StopReason, solution.Violation));
        Assert.Equal(1, solution.X[0], 0.02);
    }

    [Fact]
    public void Widens_its_differences_where_values_are_noisy()
    {
        // Noise that differs from point to point does not cancel in a difference.
        var noisy = ProblemFunction.Values(x => Math.Pow(x[0] - 2, 2) + Math.Pow(x[1] - 1, 2)
            + (1e-4 * new Sampling.CounterRng(0, BitConverter.DoubleToInt64Bits(x[0] + x[1])).Normal()));

        Solution solution = Auto.Solve(new(noisy) { Inequalities = [ProblemFunction.Values(x => x[0] + x[1] - 1)] }, [-3, 3]);

        Assert.Equal(0, solution.Violation);
        Assert.Equal(2, solution.Objective, 2e-3);
    }

    [Fact]
    public void Differences_stay_inside_the_box()
    {
        var root = ProblemFunction.Values(x => x[0] >= 0 ? x[0] + Math.Pow(x[0], 1.5) : throw new ArgumentOutOfRangeException(nameof(x)));

        Assert.Equal([0.0], Auto.Solve(new(root), [3], FeasibleSet.Box([0], [9])).X, (expected, actual) => actual - expected < 1e-9);
    }

    /// <summary>(x − 2)²/2 under E[a]·x ≤ 1, where a is 1 ± 1.7.</summary>
    internal static OptimizationProblem NoisySlope(int samples) => new(KnownProblem.Quadratic([2], 0, 0.5))
    {
        Inequalities = [ProblemFunction.Sampled((x, random, gradient) =>
            ((gradient[0] = 1 + (3.4 * (random.NextDouble() - 0.5))) * x[0]) - 1, samples)],
    };

    private static ProblemFunction Exact(string formula) => ProblemFunction.Exact(Formula.Parse(formula));

    private static FeasibleSet? Plane(bool large) => large ? FeasibleSet.Of(_ => { }) : null;
}
