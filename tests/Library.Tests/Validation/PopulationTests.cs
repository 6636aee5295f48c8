namespace DistOpt.Library.Tests.Validation;

public sealed class PopulationTests(ITestOutputHelper log)
{
    // Over all the populations that is 48 draws, of which a verdict as weak as a coin's would pass about one time in a thousand.
    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public Task Over_a_few_draws_the_chance_tells_how_often_the_rules_hold(string model) =>
        StudyOf(model).CheckAsync(log, draws: 6, leastHeld: 0.75);

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp")]
    [Trait("Category", "Long")]
    public Task The_chance_tells_how_often_the_rules_hold(string model) => StudyOf(model).CheckAsync(log, draws: 50, leastHeld: 0.85);

    // A correction closes this gap by adding mistakes, and its folds' mean makes fewer of those than each fold does.
    [Fact]
    public async Task With_many_classes_validation_allows_for_the_averaging_of_the_corrections()
    {
        List<double> optimism = [];
        for (int seed = 0; seed < 24; seed++)
        {
            optimism.Add((await StudyOf("trees").RunAsync(Population.All["ten classes"], seed)).Optimism);
        }

        double mean = optimism.Average(), error = Math.Sqrt(optimism.Sum(draw => Math.Pow(draw - mean, 2))) / optimism.Count;
        Assert.InRange(mean, -2.5 * error, 2.5 * error);
    }

    private static PopulationStudy StudyOf(string model) => new((options, _) => options with { Model = model });
}
