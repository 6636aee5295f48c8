using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Tests.Methods;

/// <summary>A small problem whose optimum and multipliers can be worked out by hand.</summary>
internal sealed record KnownProblem(
    OptimizationProblem[] Shards, double[] Start, double Optimum, double[] Multipliers, FeasibleSet? Set = null)
{
    /// <summary>The point of the unit disc nearest to (2, 1), from outside it. The second constraint is slack.</summary>
    public static KnownProblem Disc { get; } = new(
        [new(Quadratic([2, 1], 0)) { Inequalities = [Quadratic([0, 0], -1), Linear([-1, 0], -1)] }],
        [1.5, -1], Math.Pow(Math.Sqrt(5) - 1, 2), [Math.Sqrt(5) - 1, 0]);

    /// <summary>Outside the unit disc, which is not convex, and in a box that cuts off the nearest point to (0.3, 0.4).</summary>
    public static KnownProblem Hole { get; } = new(
        [new(Quadratic([0.3, 0.4], 0)) { Inequalities = [Quadratic([0, 0], 1, scale: -1)] }],
        [2, 0.5], 0.29, [0.625], FeasibleSet.Box([0, 0], [3, 0.6]));

    /// <summary>|x − 1| + 2|y − 1| under x + y ≤ 1, least at the kink (0, 1).</summary>
    public static KnownProblem Kink { get; } = new(
        [
            new(ProblemFunction.Exact((x, gradient) =>
            {
                (gradient[0], gradient[1]) = (Math.Sign(x[0] - 1), 2 * Math.Sign(x[1] - 1));
                return Math.Abs(x[0] - 1) + (2 * Math.Abs(x[1] - 1));
            }))
            {
                Inequalities = [Linear([1, 1], -1)],
            },
        ],
        [-1, -1], 1, [1]);

    /// <summary>
    /// Means over 600 rows in three shards: ‖x − aᵢ‖² under bᵢᵀx ≤ 1. The optimum projects the mean of a on a half-space.
    /// </summary>
    public static KnownProblem Rows { get; } = MakeRows();

    public static KnownProblem Named(string name) => name switch
    {
        "disc" => Disc,
        "hole" => Hole,
        "kink" => Kink,
        _ => Rows,
    };

    /// <summary>"name key=value key=value".</summary>
    public static Solver Parse(string method, long? steps = null, ulong seed = 0, bool stationarity = false)
    {
        string[] words = method.Split(' ');
        var solver = new Solver(words[0]) { Steps = steps, Seed = seed, MeasureStationarity = stationarity };
        foreach (string[] pair in words.Skip(1).Select(word => word.Split('=')))
        {
            solver.Settings[pair[0]] = pair[1];
        }

        return solver;
    }

    /// <summary>scale·‖x − centre‖² + constant.</summary>
    public static ProblemFunction Quadratic(double[] centre, double constant, double scale = 1) =>
        ProblemFunction.Exact((x, gradient) => SquaredDistance(x, centre, scale, gradient) + constant);

    public static ProblemFunction Linear(double[] slope, double constant) =>
        ProblemFunction.Exact((x, gradient) => Product(x, slope, 1, gradient) + constant);

    public static double Product(ReadOnlySpan<double> x, double[] slope, double scale, Span<double> gradient)
    {
        Vectors.Blend(0, gradient, scale, slope);
        return Vectors.Dot(x, gradient);
    }

    public Solution Solve(Solver solver) => solver.SolveShards(Shards, Start, Set);

    public async Task<(Problem Problem, Oracles.IOracle Oracle)> OpenAsync()
    {
        Oracles.LocalOracle oracle = Core.Custom.FunctionShard.InProcess(Shards);
        return (await Core.Custom.FunctionShard.DescribeAsync(oracle, Start, Set?.For(Start.Length)), oracle);
    }

    private static double SquaredDistance(ReadOnlySpan<double> x, double[] centre, double scale, Span<double> gradient)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            sum += (x[i] - centre[i]) * (x[i] - centre[i]);
            gradient[i] = 2 * scale * (x[i] - centre[i]);
        }

        return scale * sum;
    }

    private static KnownProblem MakeRows()
    {
        const int Count = 600, PerShard = 200;
        var draws = new CounterRng(3);
        double[][] Around(double first, double second) =>
            [.. Enumerable.Range(0, Count).Select(_ => new[] { first + (0.3 * draws.Normal()), second + (0.3 * draws.Normal()) })];
        double[][] a = Around(1, 1), b = Around(1, 1);
        OptimizationProblem[] shards =
        [
            .. Enumerable.Range(0, Count / PerShard).Select(shard => shard * PerShard).Select(first =>
                new OptimizationProblem(ProblemFunction.Sum(PerShard, (x, row, gradient) =>
                    SquaredDistance(x, a[first + row], 1.0 / Count, gradient)))
                {
                    Inequalities = [ProblemFunction.Sum(PerShard, (x, row, gradient) =>
                        Product(x, b[first + row], 1.0 / Count, gradient) - (1.0 / Count))],
                }),
        ];

        double[] centre = [a.Average(row => row[0]), a.Average(row => row[1])];
        double[] normal = [b.Average(row => row[0]), b.Average(row => row[1])];
        double excess = Vectors.Dot(centre, normal) - 1, square = Vectors.Dot(normal, normal);
        double spread = a.Average(row => SquaredDistance(row, centre, 1, new double[2]));
        return new KnownProblem(shards, [0, 0], spread + (excess * excess / square), [2 * excess / square]);
    }
}
