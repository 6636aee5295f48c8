using DistOpt.Core.Custom;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Experiments.Problems;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// Wang, Ma and Yuan have no experiments. Their methods run here with their defaults, and are judged without the noise.
/// </summary>
internal static class EqualityExperiment
{
    private const double Noise = 0.01;
    private const int Seeds = 5;

    public static IEnumerable<Instance> All() => HockSchittkowski.All.Select(known =>
    {
        // zeroth-order never asks for the objective's gradient, so one oracle serves both.
        (Problem problem, IOracle oracle) = Open(known.Noisy(Noise), known.Start);
        MethodConfig[] configs =
        [
            .. from method in (string[])["steered-penalty", "zeroth-order"]
               from seed in Enumerable.Range(0, Seeds)
               select new MethodConfig(method, $"run {seed + 1}", null, "") { Seed = (ulong)seed },
        ];
        return new Instance($"HS{known.Number}", problem, oracle, configs)
        {
            Note = FormattableString.Invariant($"The optimum is {known.Optimum:G7}."),
            Truth = Open(known.Exact, known.Start),
            Figures = x => [("error", Math.Abs(known.Objective(x, new double[x.Length]) - known.Optimum))],
        };
    });

    private static (Problem, IOracle) Open(OptimizationProblem functions, double[] start)
    {
        LocalOracle oracle = FunctionShard.InProcess([functions]);
        return (FunctionShard.DescribeAsync(oracle, start, null).AsTask().GetAwaiter().GetResult(), oracle);
    }
}
