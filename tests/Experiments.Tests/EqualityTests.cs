using DistOpt.Experiments.Problems;

namespace DistOpt.Experiments.Tests;

public class EqualityTests
{
    [Theory]
    [InlineData("steered-penalty", 0.001)]
    [InlineData("zeroth-order", 0.01)]
    [InlineData("trust-region", 0.001)]
    [InlineData("auto", 0.001)]
    public void Solves_the_Hock_Schittkowski_problems(string method, double tolerance)
    {
        foreach (HockSchittkowski known in HockSchittkowski.All)
        {
            OptimizationProblem problem = method == "trust-region" ? known.Exact : known.Noisy(0.01);
            for (ulong seed = 0; seed < (method == "trust-region" ? 1u : 5); seed++)
            {
                Solution solution = new Solver(method) { Seed = seed }.Solve(problem, known.Start);

                double[] x = [.. solution.X];
                double gap = Math.Abs(known.Objective(x, new double[x.Length]) - known.Optimum);
                Assert.True(
                    gap <= tolerance
                        && solution.Violation <= tolerance, $"HS{known.Number}, seed {seed}: {gap}, {solution.Violation}");
            }
        }
    }
}
