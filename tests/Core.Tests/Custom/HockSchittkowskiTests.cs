using System.Globalization;

namespace DistOpt.Core.Tests.Custom;

public class HockSchittkowskiTests(ITestOutputHelper output)
{
    // From its standard start, each of these leads to a local minimum that is not the published one.
    private static readonly int[] OtherLocalMinima = [2, 16, 20, 55];

    [Theory]
    [InlineData(0.001, 1, true)]
    [InlineData(1, 1, true)]
    [InlineData(1000, 1, true)]
    [InlineData(1e-9, 1e6, true)]
    [InlineData(1e9, 1e-6, true)]
    [InlineData(0.001, 1, false)]
    [InlineData(1, 1, false)]
    [InlineData(1000, 1, false)]
    public void Auto_solves_them_at_any_scale(double objectiveScale, double constraintScale, bool gradients)
    {
        List<int> missed = [], unconverged = [];
        List<double> passes = [];
        foreach (string[] fields in Problems())
        {
            Solution solution = Solve(fields, objectiveScale, constraintScale, gradients, (lower, upper) => FeasibleSet.Box(lower, upper));

            int number = (int)Numbers(fields[0])[0];
            passes.Add(solution.DataPasses);
            missed.AddRange(IsSolved(fields, solution, objectiveScale, constraintScale) ? [] : [number]);
            unconverged.AddRange(solution.StopReason == StopReason.Converged ? [] : [number]);
        }

        output.WriteLine(
            $"Solved {passes.Count - missed.Count} of {passes.Count}; median passes {passes.Order().ElementAt(passes.Count / 2)}");
        Assert.Empty(missed.Except(OtherLocalMinima));

        // Problem 13 has no multipliers at its solution.
        Assert.Empty(unconverged.Except([13]));
    }

    [Fact]
    public void The_method_for_large_problems_solves_most_of_them_too()
    {
        // A set that is known only by its projection rules out SQP.
        static FeasibleSet Projection(double[] lower, double[] upper) => FeasibleSet.Of(new Problems.Sets.Box(lower, upper).Project);

        int solved = Problems().Count(fields => IsSolved(fields, Solve(fields, 1000, 1, true, Projection), 1000, 1));

        output.WriteLine($"Solved {solved}");
        Assert.InRange(solved, 60, 72);
    }

    private static IEnumerable<string[]> Problems() => File.ReadLines(Checkout.PathOf("tests/Core.Tests/Custom/hock-schittkowski.txt"))
        .Where(line => line[0] != '#').Select(line => line.Split('|', StringSplitOptions.TrimEntries));

    private static bool IsSolved(string[] fields, Solution solution, double objectiveScale, double constraintScale)
    {
        double optimum = Numbers(fields[1])[0];
        return Math.Abs((solution.Objective / objectiveScale) - optimum) <= 1e-3 && solution.Violation <= 1e-6 * constraintScale;
    }

    private static double[] Numbers(string text) => Array.ConvertAll(
        text.Replace("inf", "Infinity", StringComparison.Ordinal).Split(' '), word => double.Parse(word, CultureInfo.InvariantCulture));

    private static Solution Solve(
        string[] fields, double objectiveScale, double constraintScale, bool gradients, Func<double[], double[], FeasibleSet> set)
    {
        ProblemFunction Function(string text, double scale)
        {
            ExactFunction function = Formula.Parse(FormattableString.Invariant($"{scale:0.############}*({text})"));
            return gradients ? ProblemFunction.Exact(function) : ProblemFunction.Values(x => function(x, []));
        }

        ProblemFunction[] Constraints(char relation) =>
        [
            .. fields[6].Split(';').Select(text => text.Split(relation)).Where(sides => sides.Length == 2)
                .Select(sides => Function($"{sides[1]}-({sides[0]})", constraintScale)),
        ];

        double[] start = Numbers(fields[2]);
        double[] Bounds(string text) => Numbers(text) is [double all] ? Array.ConvertAll(start, _ => all) : Numbers(text);
        var problem = new OptimizationProblem(Function(fields[5], objectiveScale))
        {
            Inequalities = Constraints('>'),
            Equalities = Constraints('='),
        };
        return new Solver("auto").Solve(problem, start, set(Bounds(fields[3]), Bounds(fields[4])));
    }
}
