using static System.FormattableString;

namespace DistOpt.Library.Tests.Validation;

/// <summary>The study in docs/guarantees.md: whole jobs on repeated draws from populations whose true rates are known.</summary>
/// <param name="withModel">Gives a draw's job its model.</param>
internal sealed class PopulationStudy(Func<TrainingOptions, Member[], TrainingOptions> withModel)
{
    /// <summary>The share of the draws that must be called met, so that a verdict which never says so does not pass.</summary>
    public double LeastMet { get; init; } = 0.5;

    /// <summary>How much further than usual the mean chance may lie below the share that held.</summary>
    public double Caution { get; init; }

    public async Task<Draw> RunAsync(Population population, int seed)
    {
        Member[] rows = population.Draw(seed);
        TrainingResult result =
            await Trainer.TrainAsync(TabularData.FromRecords(rows), withModel(population.Options with { Seed = seed }, rows));
        Member[] truth = population.Truth(seed);
        (Member, string)[] decided = [.. truth.Zip(result.Model.PredictAll(TabularData.FromRecords(truth)).Select(row => row.Label))];
        double[] values = Array.ConvertAll(population.Rules, rule => rule.Value(decided));
        return new Draw(
            result.Status,
            result.Chance!.Value,
            population.Rules.Zip(values).All(pair => pair.First.Excess(pair.Second) <= 0),
            population.Rules[^1].Excess(values[^1]) - population.Rules[^1].Excess(result.Requirements[^1].Validation!.Value!.Value));
    }

    public async Task CheckAsync(ITestOutputHelper log, int draws, double leastHeld)
    {
        List<Draw> all = [];
        foreach ((string name, Population population) in Population.All)
        {
            int first = all.Count;
            for (int seed = 0; seed < draws; seed++)
            {
                all.Add(await RunAsync(population, seed));
            }

            log.WriteLine($"{name}: {Describe(all[first..])}");
        }

        log.WriteLine($"all: {Describe(all)}");
        Assert.DoesNotContain(all, draw => draw.Status == TrainingStatus.Missed);
        Assert.InRange(all.Count(draw => draw.Status == TrainingStatus.Met), LeastMet * all.Count, all.Count);
        Assert.InRange(ShareHeld(all.Where(draw => draw.Status == TrainingStatus.Met)), leastHeld, 1);
        Assert.InRange(ShareHeld(all.Where(draw => draw.Chance < 0.5)), 0, 0.6);
        Assert.InRange(all.Average(draw => draw.Chance) - ShareHeld(all), leastHeld - 0.9 - Caution, 0.15);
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

    public sealed record Draw(TrainingStatus Status, double Chance, bool Held, double Optimism);
}
