using static System.FormattableString;

namespace DistOpt.Library.Tests.Validation;

/// <summary>The study in docs/guarantees.md: whole jobs on repeated draws from populations whose true rates are known.</summary>
public sealed class PopulationTests(ITestOutputHelper log)
{
    // Over all the populations that is 48 draws, of which a verdict as weak as a coin's would pass about one time in a thousand.
    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public Task Over_a_few_draws_the_chance_tells_how_often_the_rules_hold(string model) => CheckAsync(model, draws: 6, leastHeld: 0.75);

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp")]
    [Trait("Category", "Long")]
    public Task The_chance_tells_how_often_the_rules_hold(string model) =>
        CheckAsync(model, draws: 50, leastHeld: 0.85);

    // A correction closes this gap by adding mistakes, and its folds' mean makes fewer of those than each fold does.
    [Fact]
    public async Task With_many_classes_validation_allows_for_the_averaging_of_the_corrections()
    {
        List<double> optimism = [];
        for (int seed = 0; seed < 24; seed++)
        {
            optimism.Add((await RunAsync(Population.All["ten classes"], "trees", seed)).Optimism);
        }

        double mean = optimism.Average(), error = Math.Sqrt(optimism.Sum(draw => Math.Pow(draw - mean, 2))) / optimism.Count;
        Assert.InRange(mean, -2.5 * error, 2.5 * error);
    }

    private static async Task<Draw> RunAsync(Population population, string model, int seed)
    {
        TrainingResult result =
            await Trainer.TrainAsync(
                TabularData.FromRecords(population.Draw(seed)), population.Options with { Model = model, Seed = seed });
        Member[] truth = population.Truth(seed);
        (Member, string)[] decided = [.. truth.Zip(result.Model.PredictAll(TabularData.FromRecords(truth)).Select(row => row.Label))];
        double[] values = Array.ConvertAll(population.Rules, rule => rule.Value(decided));
        return new Draw(
            result.Status,
            result.Chance!.Value,
            population.Rules.Zip(values).All(pair => pair.First.Excess(pair.Second) <= 0),
            population.Rules[^1].Excess(values[^1]) - population.Rules[^1].Excess(result.Requirements[^1].Validation!.Value!.Value));
    }

    private async Task CheckAsync(string model, int draws, double leastHeld)
    {
        List<Draw> all = [];
        foreach ((string name, Population population) in Population.All)
        {
            int first = all.Count;
            for (int seed = 0; seed < draws; seed++)
            {
                all.Add(await RunAsync(population, model, seed));
            }

            log.WriteLine($"{name}, {model}: {Describe(all[first..])}");
        }

        log.WriteLine($"all, {model}: {Describe(all)}");
        Assert.DoesNotContain(all, draw => draw.Status == TrainingStatus.Missed);
        Assert.InRange(all.Count(draw => draw.Status == TrainingStatus.Met), all.Count / 2, all.Count);
        Assert.InRange(ShareHeld(all.Where(draw => draw.Status == TrainingStatus.Met)), leastHeld, 1);
        Assert.InRange(ShareHeld(all.Where(draw => draw.Chance < 0.5)), 0, 0.6);
        Assert.InRange(all.Average(draw => draw.Chance) - ShareHeld(all), leastHeld - 0.9, 0.15);
    }

    private static double ShareHeld(IEnumerable<Draw> draws) => draws.Average(draw => draw.Held ? 1.0 : 0);

    private static string Describe(List<Draw> draws)
    {
        Draw[] met = [.. draws.Where(draw => draw.Status == TrainingStatus.Met)], unlikely = [.. draws.Where(draw => draw.Chance < 0.5)];
        double bias = draws.Average(draw => draw.Optimism), spread = Math.Sqrt(draws.Average(draw => Math.Pow(draw.Optimism - bias, 2)));
        return Invariant(
            $"{met.Count(draw => draw.Held)} of {met.Length} met and {unlikely.Count(draw => draw.Held)} of {unlikely.Length} ")
            + Invariant($"unlikely draws held; mean chance {draws.Average(draw => draw.Chance):0.00}, held {ShareHeld(draws):0.00}; ")
            + Invariant($"the last rule's true value is worse than its validation value by {bias:0.0000} ± {spread:0.0000}");
    }

    private sealed record Draw(TrainingStatus Status, double Chance, bool Held, double Optimism);
}
