using DistOpt.Core.Sampling;
using static System.FormattableString;

namespace DistOpt.Library.Tests.Validation;

/// <summary>The study in docs/regression.md: whole jobs on repeated draws, each counted on fresh rows.</summary>
public sealed class AmountPopulationTests(ITestOutputHelper log)
{
    private const int Rows = 3000;

    private static readonly Study[] Studies =
    [
        new("normal", "rmse", "gap(mean_prediction by group) <= 4", groups => Math.Abs(groups[0].Mean - groups[1].Mean) <= 4),
        new("normal", "pinball(0.9)", "each(coverage by group) >= 0.88", groups => groups.All(group => group.Coverage >= 0.88)),
        new("skewed", "rmse", "each(balance by group) >= 0.97", groups => groups.All(group => group.Mean >= 0.97 * group.Actual)),
        new("skewed", "gamma_deviance", "ratio(mean_prediction by group) >= 0.9",
            groups => groups.Min(g => g.Mean) >= 0.9 * groups.Max(g => g.Mean)),
    ];

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public Task Over_a_few_draws_the_rules_called_met_hold(string model) => CheckAsync(model, draws: 6, leastHeld: 0.7);

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [Trait("Category", "Long")]
    public Task The_rules_called_met_hold(string model) => CheckAsync(model, draws: 50, leastHeld: 0.85);

    // The skewed label is log-normal, with a log standard deviation of 1 around its mean.
    private static Priced[] Draw(int count, int seed) => [.. Enumerable.Range(0, count).Select(i =>
    {
        var random = new CounterRng((ulong)seed, i);
        bool isMinority = random.Uniform() < 0.3;
        (double x, double z) = (random.Normal() - (isMinority ? 0.7 : 0), random.Normal() + (isMinority ? 1.5 : 0));
        double noise = random.Normal();
        return new Priced(x, z, isMinority ? "b" : "a", 100 + (10 * x) + ((isMinority ? 14 : 10) * noise), Math.Exp(3 + (0.4 * x) + noise));
    })];

    private async Task CheckAsync(string model, int draws, double leastHeld)
    {
        List<bool> all = [];
        foreach ((string label, string loss, string rule, Func<Totals[], bool> holds) in Studies)
        {
            List<bool> held = [];
            for (int seed = 0; seed < draws; seed++)
            {
                var options =
                    new TrainingOptions { Label = label, Features = ["x", "z"], Minimize = loss, Require = [rule], Model = model };
                TrainingResult result = await Trainer.TrainAsync(TabularData.FromRecords(Draw(Rows, seed)), options);
                if (result.Status == TrainingStatus.Met)
                {
                    Priced[] fresh = Draw(20 * Rows, 1000 + seed);
                    held.Add(holds([.. fresh.Zip(result.Regressor!.PredictAll(TabularData.FromRecords(fresh)))
                        .GroupBy(row => row.First.Group, row => (Y: label == "normal" ? row.First.Normal : row.First.Skewed, P: row.Second))
                        .Select(own => new Totals(
                            own.Average(row => row.P), own.Average(row => row.Y), own.Average(row => row.Y <= row.P ? 1 : 0)))]));
                }
            }

            log.WriteLine(Invariant($"{label}, {rule}, {model}: {held.Count(one => one)} of {held.Count} met held"));
            all.AddRange(held);
        }

        Assert.InRange(all.Count, Studies.Length * draws / 2, int.MaxValue);
        Assert.InRange(all.Average(held => held ? 1 : 0), leastHeld, 1);
    }

    public sealed record Priced(double X, double Z, string Group, double Normal, double Skewed);

    private sealed record Totals(double Mean, double Actual, double Coverage);

    private sealed record Study(string Label, string Loss, string Rule, Func<Totals[], bool> Holds);
}
