namespace DistOpt.Library.Tests.Models;

public sealed class MonotoneTests
{
    private static readonly string[] Columns = ["up", "down", "free", "kind", "group", "label"];

    private static readonly TrainingOptions Options = new()
    {
        Label = "label",
        Monotone = new Dictionary<string, Monotone> { ["up"] = Monotone.Increasing, ["down"] = Monotone.Decreasing },
    };

    [Theory]
    [InlineData("trees", 1)]
    [InlineData("trees", 2, "gap(positive_rate by group) <= 0.02")]
    [InlineData("trees", 3, "gap(recall by group) <= 0.03", "precision >= 0.7")]
    [InlineData("linear", 4)]
    [InlineData("linear", 5, "gap(positive_rate by group) <= 0.02")]
    public async Task Moving_a_monotone_feature_never_moves_the_score_the_wrong_way(string model, int seed, params string[] rules)
    {
        object?[][] rows = Rows(seed);
        TrainingOptions options = Options with { Model = model, Require = rules, HoldsOn = "training" };

        TrainingResult held = await Trainer.TrainAsync(TabularData.FromRows(Columns, rows), options);
        TrainingResult free = await Trainer.TrainAsync(TabularData.FromRows(Columns, rows), options with { Monotone = null });

        Assert.Equal(TrainingStatus.Met, held.Status);
        Assert.Equal(0, WrongMoves(held.Model, rows, 0, 1) + WrongMoves(held.Model, rows, 1, -1));
        Assert.NotEqual(0, WrongMoves(held.Model, rows, 0, -1));
        Assert.NotEqual(0, WrongMoves(free.Model, rows, 1, -1));
    }

    [Theory]
    [InlineData("mlp", "up", "perceptron")]
    [InlineData("trees", "kind", "'kind'")]
    [InlineData("trees", "upp", "'upp'")]
    public async Task What_cannot_be_monotone_is_refused(string model, string column, string reason)
    {
        TrainingOptions options = Options with
        {
            Model = model,
            Monotone = new Dictionary<string, Monotone> { [column] = Monotone.Increasing },
        };

        InputException refusal =
            await Assert.ThrowsAsync<InputException>(() => Trainer.TrainAsync(TabularData.FromRows(Columns, Rows(1)), options));

        Assert.Contains(reason, refusal.Message);
    }

    // The label waves with "up" and rises a little with "down", so a free model breaks the directions. Both reveal the group.
    private static object?[][] Rows(int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, 3000).Select(row =>
        {
            (double up, double down, double free, int kind) = (Uniform(), Uniform(), Uniform(), random.Next(4));
            bool inB = up + down + free + Uniform() > 0;
            double logit = up + Math.Sin(4 * up) + (0.5 * down) + (free * (kind - 1)) + (inB ? 0.5 : -0.5);
            bool label = random.NextDouble() < 1 / (1 + Math.Exp(-logit));
            return new object?[] { row % 11 == 0 ? null : up, down, free, $"k{kind}", inB ? "b" : "a", label };
        })];

        double Uniform() => Math.Round((4 * random.NextDouble()) - 2, 3);
    }

    private static int WrongMoves(Classifier model, object?[][] rows, int column, int direction)
    {
        double[] values = [-1e6, .. Enumerable.Range(-44, 89).Select(step => step / 20.0), 1e6];
        object?[][] moved =
            [.. from row in rows[..200] from value in values select (object?[])[.. row[..column], value, .. row[(column + 1)..]]];
        return model.PredictAll(TabularData.FromRows(Columns, moved)).Chunk(values.Length)
            .Sum(sweep => sweep.Zip(sweep[1..]).Count(pair => direction * (pair.Second.Score - pair.First.Score) < 0));
    }
}
