using static System.FormattableString;

namespace DistOpt.Library.Tests.Validation;

/// <summary>The study in docs/validation.md: whole jobs on repeated draws from populations whose true rates are known.</summary>
public sealed class PopulationTests(ITestOutputHelper log)
{
    private static readonly Dictionary<string, Func<Population>> Populations = new()
    {
        ["rare categories"] = Population.RareCategories,
        ["nearly separable"] = Population.NearlySeparable,
        ["small minority"] = Population.SmallMinority,
    };

    public static MatrixTheoryData<string, string> Studies => new(Populations.Keys, ["linear", "trees", "mlp"]);

    // The mean of so few draws has a standard error of its own, of 1/√draws. Twice that is allowed for.
    [Theory]
    [MemberData(nameof(Studies))]
    public Task Bounds_hold_on_the_population_over_a_few_draws(string name, string model) => CheckAsync(name, model, draws: 4, allowed: 2);

    [Theory]
    [MemberData(nameof(Studies))]
    [Trait("Category", "Long")]
    public Task Bounds_hold_on_the_population_within_a_standard_error(string name, string model) =>
        CheckAsync(name, model, draws: 50, allowed: 1);

    private async Task CheckAsync(string name, string model, int draws, double allowed)
    {
        Population population = Populations[name]();
        var options = new TrainingOptions
        {
            Label = "label",
            Model = model,
            Minimize = population.Objective,
            Require = [population.Requirement],
        };
        List<(double Truth, double Validation, double StandardError)> runs = [];
        for (int draw = 0; draw < draws; draw++)
        {
            TrainingResult result = await Trainer.TrainAsync(TabularData.FromRecords(population.Draw(draw)), options with { Seed = draw });

            Assert.Equal(TrainingStatus.Met, result.Status);
            IEnumerable<bool> decisions =
                result.Model.PredictAll(TabularData.FromRecords(population.Members)).Select(row => bool.Parse(row.Label));
            (double truth, double error) = population.Measure([.. population.Members.Zip(decisions)], population.Rows);
            runs.Add((truth, result.Requirements[0].Validation!.Value!.Value, error));
        }

        double standardError = runs.Average(run => run.StandardError);
        double excess = runs.Average(run => population.Excess(run.Truth)) / standardError;
        double bias = runs.Average(run => run.Validation - run.Truth) / standardError;
        log.WriteLine(Invariant($"{name}, {model}: excess {excess:0.00}, validation − truth {bias:0.00} standard errors"));
        Assert.InRange(excess, double.NegativeInfinity, allowed);
        Assert.InRange(bias, -allowed, allowed);
    }
}
