using DistOpt.Library.Tests.Validation;
using static TorchSharp.torch;

namespace DistOpt.Torch.Tests;

public sealed class PopulationTests(ITestOutputHelper log)
{
    // A quarter of the rows validate a module, and their luck counts only against it. So it is met less often than other models.
    [Fact]
    [Trait("Category", "Long")]
    public Task The_chance_tells_how_often_the_rules_hold() =>
        new PopulationStudy(WithModule) { LeastMet = 0.2, Caution = 0.05 }.CheckAsync(log, draws: 50, leastHeld: 0.85);

    [Fact]
    public async Task Lucky_held_out_rows_do_not_make_a_rule_look_better_than_the_training_rows_do()
    {
        Population population = Population.All["a tight cap"];
        for (int seed = 0; seed < 3; seed++)
        {
            Member[] rows = population.Draw(seed);

            TrainingResult result = await Trainer.TrainAsync(TabularData.FromRecords(rows), WithModule(population.Options, rows));

            RequirementOutcome cap = result.Requirements[0];
            Assert.InRange(cap.Validation!.Value!.Value, cap.Train.Value!.Value - 1e-12, 1);
        }
    }

    private static TrainingOptions WithModule(TrainingOptions options, Member[] rows)
    {
        PyTorch.RequireLibTorch();

        // Four numbers, each code that is not pooled, and the pool.
        int inputs = 4 + rows.CountBy(row => row.Code).Count(code => code.Value >= 10) + 1;
        int classes = rows.DistinctBy(row => row.Label).Count();
        string name = $"study-{inputs}-{classes}";
        TorchModules.Register(name, () => nn.Sequential(nn.Linear(inputs, 16), nn.Tanh(), nn.Linear(16, classes)));
        return options with { Settings = new Dictionary<string, string> { ["model"] = $"{{module: {name}, learning_rate: 0.01}}" } };
    }
}
