using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>
/// What the two methods behind <c>Solver("auto")</c> share: full passes, finite differences for functions that have no gradient,
/// and the test of stationarity. Nothing in them depends on the scale of a function.
/// </summary>
internal abstract class NonlinearMethod : Method
{
    /// <summary>The share of a predicted decrease that a line search asks for (Armijo's rule).</summary>
    protected const double SufficientDecrease = 1e-4;

    /// <summary>A change in a function of less than this share of its value may be rounding.</summary>
    protected const double Rounding = 1e-15;

    private const int MostDenseVariables = 200;
    private const int MostDenseConstraints = 1000;
    private const double Unbounded = 1e20;
    private const double ProbeDistance = 1e-3;
    private const double WidestInterval = 0.05;

    // About the cube root of the machine's precision, which is best for central differences of exact values.
    private double _interval = 6e-6;

    protected NonlinearMethod(Problem problem, ulong seed, long steps)
        : base(problem, seed, steps) => problem.FeasibleSet?.Project(X);

    public override double[] Answer => Stop == StopReason.Converged ? X : base.Answer;

    protected int ConstraintCount => Problem.Inequalities + Problem.Equalities;

    /// <summary>Each coordinate's size: distances are relative to it.</summary>
    protected double[] Scale => Array.ConvertAll(X, value => Math.Max(Math.Abs(value), 1));

    protected bool HasRunAway => Array.Exists(X, value => Math.Abs(value) > Unbounded);

    /// <summary>
    /// SQP where dense matrices are affordable and the feasible set can be linearised; otherwise the method of multipliers.
    /// </summary>
    public static NonlinearMethod For(Problem problem, ulong seed, long? steps) =>
        problem is { Dimension: <= MostDenseVariables, FeasibleSet: null or IFacedSet }
        && problem.Inequalities + problem.Equalities <= MostDenseConstraints
            ? new SequentialQuadratic(problem, seed, steps ?? 3_000)
            : new MultiplierMethod(problem, seed, steps ?? 50_000);

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _interval = archive.Value("interval", _interval);
    }

    protected static double[] Difference(double[] a, double[] b) => [.. a.Zip(b, (first, second) => first - second)];

    protected static double[] Product(double[] a, double[] b) => [.. a.Zip(b, (first, second) => first * second)];

    protected static InputException NotFiniteAtStart() =>
        new("A function or its gradient is not finite at the start. Start from a point where all of them are defined.");

    protected override IOracle Adapt(IOracle oracle) => Problem.LacksGradients
        ? new DifferencingOracle(oracle, _interval) { IsRelative = true, Bounds = Problem.FeasibleSet as Box }
        : oracle;

    protected bool IsEquality(int k) => k >= Problem.Inequalities && k < ConstraintCount;

    protected double ViolationOf(int k, double value) => IsEquality(k) ? Math.Abs(value) : Math.Max(value, 0);

    /// <summary>The largest coordinate of a move, relative to <see cref="Scale"/>.</summary>
    protected double RelativeLength(double[] move) => move.Zip(Scale, (change, size) => Math.Abs(change) / size).Max();

    /// <summary>proj(x + length·direction).</summary>
    protected double[] Along(double[] direction, double length)
    {
        double[] point = [.. X];
        Vectors.Blend(1, point, length, direction);
        Problem.FeasibleSet?.Project(point);
        return point;
    }

    /// <summary>The functions at a point; null where one of them is not finite.</summary>
    protected async ValueTask<Iterate?> MeasureAsync(double[] point)
    {
        double[] sums = (await AskAsync(new Query(point))).Sums;
        Evaluation values = Problem.Evaluate(point, sums);
        return double.IsFinite(values.Objective + values.Constraints.Sum()) ? new Iterate(point, sums, values) : null;
    }

    /// <summary>The gradient of each mix; null if one is not finite.</summary>
    protected async ValueTask<double[][]?> GradientsAsync(Iterate at, Mix[] mixes)
    {
        double[][] gradients = (await AskAsync(new Query(at.Point) { Weightings = Problem.Weigh(mixes, at.Sums) })).Gradients;
        Problem.AddDirectGradients(at.Point, mixes, gradients);
        return Array.TrueForAll(gradients, gradient => double.IsFinite(Vectors.Norm(gradient))) ? gradients : null;
    }

    /// <summary>Makes this the current iterate, and offers it as the best.</summary>
    protected void MoveTo(Iterate at, bool isNearlyFeasible)
    {
        X = at.Point;
        Best.Offer(X, at.Values.Objective, isNearlyFeasible ? 0 : at.Values.Violation);
        Observe(at.Sums, at.Values.Objective, at.Values.Violation);
    }

    protected Iterate Current() => new(X, CheckedSums, Problem.Evaluate(X, CheckedSums));

    /// <summary>
    /// Noisy values spoil narrow differences, so a method that is stuck tries wider ones. False if there are none to try.
    /// </summary>
    protected bool WidenDifferences()
    {
        bool widens = Problem.LacksGradients && _interval < WidestInterval;
        _interval = widens ? Math.Min(30 * _interval, WidestInterval) : _interval;
        return widens;
    }

    /// <summary>
    /// Whether the Lagrangian's gradient is zero, in a sense that no scaling of a function changes. Each coordinate must either
    /// cancel to five digits, or be under a hundredth of the gradient's change over a relative distance of 0.001.
    /// </summary>
    /// <param name="residual">The Lagrangian's gradient, less what the feasible set absorbs.</param>
    /// <param name="terms">For each coordinate, the size of the terms that were added up.</param>
    /// <param name="changeAt">The change in the Lagrangian's gradient from here to a point; null if it is not defined there.</param>
    protected async ValueTask<bool> IsStationaryAsync(double[] residual, double[] terms, Func<double[], ValueTask<double[]?>> changeAt)
    {
        double[] scale = Scale, sizes = Product(terms, scale);
        double rounding = 1e-13 * sizes.Max();
        double[] left = [.. Product(residual, scale).Zip(sizes, (value, size) => Math.Abs(value) <= (1e-5 * size) + rounding ? 0 : value)];
        if (Array.TrueForAll(left, value => value == 0))
        {
            return true;
        }

        double[] downhill = Product(left, scale);
        return await changeAt(Along(downhill, -ProbeDistance / RelativeLength(downhill))) is { } change
            && Vectors.Norm(left) <= 0.01 * Vectors.Norm(Product(change, scale));
    }

    /// <summary>A point with its sums and the functions' values.</summary>
    protected sealed record Iterate(double[] Point, double[] Sums, Evaluation Values);
}
