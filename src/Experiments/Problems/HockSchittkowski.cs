using DistOpt.Core.Sampling;

namespace DistOpt.Experiments.Problems;

/// <summary>An equality-constrained test problem of Hock and Schittkowski (1981), with its usual start and its optimum.</summary>
internal sealed record HockSchittkowski(
    int Number, double Optimum, double[] Start, ExactFunction Objective, params ExactFunction[] Equalities)
{
    public static IReadOnlyList<HockSchittkowski> All { get; } =
    [
        new(6, 0, [-1.2, 1],
            (x, g) => Write(g, Square(1 - x[0]), 2 * (x[0] - 1), 0),
            (x, g) => Write(g, 10 * (x[1] - Square(x[0])), -20 * x[0], 10)),
        new(7, -Math.Sqrt(3), [2, 2],
            (x, g) => Write(g, Math.Log(1 + Square(x[0])) - x[1], 2 * x[0] / (1 + Square(x[0])), -1),
            (x, g) => Write(g, Square(1 + Square(x[0])) + Square(x[1]) - 4, 4 * x[0] * (1 + Square(x[0])), 2 * x[1])),
        new(27, 0.04, [2, 2, 2],
            (x, g) => Write(
                g,
                (0.01 * Square(x[0] - 1)) + Square(x[1] - Square(x[0])),
                (0.02 * (x[0] - 1)) - (4 * x[0] * (x[1] - Square(x[0]))), 2 * (x[1] - Square(x[0])), 0),
            (x, g) => Write(g, x[0] + Square(x[2]) + 1, 1, 0, 2 * x[2])),
        new(39, -1, [2, 2, 2, 2],
            (x, g) => Write(g, -x[0], -1, 0, 0, 0),
            (x, g) => Write(g, x[1] - (x[0] * Square(x[0])) - Square(x[2]), -3 * Square(x[0]), 1, -2 * x[2], 0),
            (x, g) => Write(g, Square(x[0]) - x[1] - Square(x[3]), 2 * x[0], -1, 0, -2 * x[3])),
        new(40, -0.25, [0.8, 0.8, 0.8, 0.8],
            (x, g) => Write(
                g,
                -x[0] * x[1] * x[2] * x[3],
                -x[1] * x[2] * x[3], -x[0] * x[2] * x[3], -x[0] * x[1] * x[3], -x[0] * x[1] * x[2]),
            (x, g) => Write(g, (x[0] * Square(x[0])) + Square(x[1]) - 1, 3 * Square(x[0]), 2 * x[1], 0, 0),
            (x, g) => Write(g, (Square(x[0]) * x[3]) - x[2], 2 * x[0] * x[3], 0, -1, Square(x[0])),
            (x, g) => Write(g, Square(x[3]) - x[1], 0, -1, 0, 2 * x[3])),
        new(42, 28 - (10 * Math.Sqrt(2)), [1, 1, 1, 1],
            (x, g) => Write(
                g,
                Square(x[0] - 1) + Square(x[1] - 2) + Square(x[2] - 3) + Square(x[3] - 4),
                2 * (x[0] - 1), 2 * (x[1] - 2), 2 * (x[2] - 3), 2 * (x[3] - 4)),
            (x, g) => Write(g, x[0] - 2, 1, 0, 0, 0),
            (x, g) => Write(g, Square(x[2]) + Square(x[3]) - 2, 0, 0, 2 * x[2], 2 * x[3])),
    ];

    public OptimizationProblem Exact => With(ProblemFunction.Exact(Objective));

    /// <summary>Normal noise on the objective's value and on each coordinate of its gradient.</summary>
    public OptimizationProblem Noisy(double deviation) => With(ProblemFunction.Sampled((x, random, gradient) =>
    {
        CounterRng noise = Noise(x, random);
        double value = Objective(x, gradient);
        foreach (ref double slope in gradient)
        {
            slope += deviation * noise.Normal();
        }

        return value + (deviation * noise.Normal());
    }));

    // Keyed by the point too: noise that two points shared would cancel in their difference, and test nothing.
    private static CounterRng Noise(ReadOnlySpan<double> x, Random random) =>
        new((ulong)random.Next(), BitConverter.DoubleToInt64Bits(x[0]));

    private static double Square(double value) => value * value;

    private static double Write(Span<double> gradient, double value, params ReadOnlySpan<double> slopes)
    {
        slopes.CopyTo(gradient);
        return value;
    }

    private OptimizationProblem With(ProblemFunction objective) =>
        new(objective) { Equalities = Array.ConvertAll(Equalities, ProblemFunction.Exact) };
}
