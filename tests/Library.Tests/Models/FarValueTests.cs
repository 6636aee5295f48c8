using DistOpt.Core.Sampling;

namespace DistOpt.Library.Tests.Models;

public sealed class FarValueTests
{
    // Each increases strictly on the thousandths from 0 to 1.
    private static readonly Func<double, double>[] Transformations =
    [
        x => x * x * x,
        x => Math.Exp(60 * (x - 0.5)),
        x => Math.Log(x + 1e-9),
        x => 1e9 + x,
        x => x > 0.98 ? 999_999_000 + Math.Round(1000 * x) : x,
        x => x < 0.3 ? -1e300 * (1 - x) : x,
        x => x > 0.5 ? 1e10 + x : x,
    ];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task Trees_score_old_and_new_rows_alike_under_any_increasing_transformation(ulong seed)
    {
        var random = new CounterRng(seed);
        double[][] rows = Rows(700, seed), all = [.. rows, .. Rows(700, seed + 100)];
        var options = new TrainingOptions
        {
            Label = "y",
            Model = "trees",
            Settings = new Dictionary<string, string> { ["model.trees"] = "20" },
        };
        async Task<float[]> ScoresAsync(Func<double, double> transform)
        {
            Classifier model = (await Trainer.TrainAsync(Table(rows, transform), options)).Model;
            return [.. model.PredictAll(Table(all, transform)).Select(row => row.Score)];
        }

        // A random one too: uneven steps, of which a few are huge.
        double[] steps = [.. Enumerable.Range(0, 1001).Select(_ => random.Below(100) == 0 ? 1e6 : Math.Pow(10, -2 * random.Uniform()))];
        float[] plain = await ScoresAsync(x => x);

        Assert.InRange(plain.Distinct().Count(), 50, all.Length);
        foreach (Func<double, double> transform in Transformations.Append(x => steps[..(1 + (int)Math.Round(1000 * x))].Sum()))
        {
            Assert.Equal(plain, await ScoresAsync(transform));
        }
    }

    [Theory]
    [InlineData("linear", 20, 999_999_999)]
    [InlineData("linear", 1, 1e10)]
    [InlineData("linear", 5, -1e300)]
    [InlineData("trees", 20, 999_999_999)]
    public async Task Far_cells_cost_the_ordinary_rows_little(string model, int cells, double far)
    {
        double[][] rows = Rows(1000, seed: 4), fresh = Rows(4000, seed: 5);
        double[][] spoilt = [.. rows.Select((row, i) => i < cells ? [far, row[1], row[2]] : row)];
        async Task<double> ErrorAsync(double[][] table) =>
            (await Trainer.TrainAsync(Table(table, x => x), new TrainingOptions { Label = "y", Model = model })).Model
                .PredictAll(Table(fresh, x => x)).Zip(fresh, (decision, row) => decision.Label == "1" == (row[2] == 1) ? 0.0 : 1).Average();

        Assert.InRange(await ErrorAsync(spoilt), 0, await ErrorAsync(rows) + 0.015);
    }

    private static TabularData Table(double[][] rows, Func<double, double> transform) =>
        TabularData.FromRows(["ratio", "z", "y"], rows.Select(row => new[] { transform(row[0]), row[1], row[2] }));

    private static double[][] Rows(int count, ulong seed)
    {
        var random = new CounterRng(seed);
        return [.. Enumerable.Range(0, count).Select(double[] (_) =>
        {
            (double x, double z) = (random.Below(1001) / 1000.0, Math.Round(random.Normal(), 3));
            return [x, z, (10 * (x - 0.4)) + (0.5 * z) + (1.7 * random.Normal()) > 0 ? 1 : 0];
        })];
    }
}
