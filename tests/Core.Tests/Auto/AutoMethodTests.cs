using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;

namespace DistOpt.Core.Tests.Auto;

public sealed class AutoMethodTests
{
    [Theory]
    [InlineData(2, 3, "gap(positive_rate by g) <= 0.02")]
    [InlineData(2, 3, "ratio(positive_rate by g) >= 0.9")]
    [InlineData(2, 3, "each(recall by g) >= 0.85")]
    [InlineData(2, 3, "false_positive_rate <= 0.03")]
    [InlineData(2, 3, "precision >= 0.85")]
    [InlineData(2, 3, "gap(precision by g) <= 0.03")]
    [InlineData(2, 3, "regression(old)[g != \"g0\"] <= 0.2")]
    [InlineData(2, 3, "log_loss[g != \"g0\"] <= 0.555")]
    [InlineData(2, 60, "each(false_positive_rate by g) <= 0.25")]
    [InlineData(3, 3, "recall >= 0.55")]
    public async Task It_meets_a_rule_that_the_unconstrained_fit_breaks_and_still_beats_a_constant(int classes, int groups, string rule)
    {
        var table = new RandomTable(6000, classes: classes, groups: groups);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error, rule);
        LocalOracle oracle = table.Oracle(problem, shards: 2);

        double[] free = oracle.Ask(
            new Query((await RunAsync(new AutoMethod(new(problem.Rates.With([]), problem.Architecture), 0), oracle)).Answer)).Sums;
        double[] bound = oracle.Ask(new Query((await RunAsync(new AutoMethod(problem, 0), oracle)).Answer)).Sums;

        Assert.True(problem.Rates.ViolationAt(free) > 0, "The rule does not bind.");
        Assert.Equal(0, problem.Rates.ViolationAt(bound));
        Assert.InRange(problem.Rates.ObjectiveAt(bound), 0, problem.Rates.ObjectiveAt(problem.Layout.SumsOf(table.Counts, _ => 0)) - 0.01);
    }

    [Fact]
    public async Task Rules_that_no_model_meets_end_with_a_finite_least_violating_point()
    {
        var table = new RandomTable(2000);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error, "recall >= 0.99", "false_positive_rate <= 0.01");

        AutoMethod method = await RunAsync(new AutoMethod(problem, 0), table.Oracle(problem));

        Assert.Equal(StopReason.StepLimit, method.Stop);
        Assert.InRange(method.Best.Violation, 0.1, 0.4);
        Assert.All(method.Answer, value => Assert.True(double.IsFinite(value)));
    }

    [Theory]
    [InlineData(2, new int[0])]
    [InlineData(3, new int[0])]
    [InlineData(2, new[] { 8 })]
    public async Task A_run_restored_before_every_step_equals_the_unbroken_one(int classes, int[] hidden)
    {
        var table = new RandomTable(1500, classes: classes);
        NetworkProblem problem = table.Problem(table.Model(hidden), Objective.Error, "gap(positive_rate by g) <= 0.02", "recall >= 0.5");
        LocalOracle oracle = table.Oracle(problem, shards: 3);
        var broken = new AutoMethod(problem, 4, steps: 150);

        while (broken.Stop == StopReason.None)
        {
            byte[] checkpoint = Archive.Save(broken);
            broken = new AutoMethod(problem, 4, steps: 150);
            Archive.Restore(broken, checkpoint);
            await broken.StepAsync(oracle, default);
        }

        Assert.Equal(150, broken.Step);
        Assert.Equal(Archive.Save(await RunAsync(new AutoMethod(problem, 4, steps: 150), oracle)), Archive.Save(broken));
    }

    private static async Task<AutoMethod> RunAsync(AutoMethod method, IOracle oracle)
    {
        while (method.Stop == StopReason.None)
        {
            await method.StepAsync(oracle, default);
        }

        return method;
    }
}
