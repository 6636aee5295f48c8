using System.Globalization;
using System.Text.Json;
using DistOpt.Core.Sampling;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace DistOpt.Library.Tests.Models;

public sealed class RegressionTests
{
    private static readonly string[] Columns = ["x", "z", "group", "years", "old", "amount", "claims"];

    [Theory]
    [InlineData("linear", "gap(mean_prediction by group) <= 5")]
    [InlineData("trees", "gap(mean_prediction by group) <= 5")]
    [InlineData("mlp", "gap(mean_prediction by group) <= 5")]
    [InlineData("linear", "ratio(mean_prediction by group) >= 0.95")]
    [InlineData("trees", "gap(share_above(100) by group) <= 0.1")]
    [InlineData("linear", "each(coverage by group) >= 0.8")]
    [InlineData("trees", "each(coverage by group) >= 0.8")]
    [InlineData("linear", "mean_change(old) <= 6")]
    [InlineData("trees", "mean_change(old) <= 6")]
    [InlineData("trees", "mean_prediction[x > 0] <= 105")]
    [InlineData("linear", "each(balance by group) <= 0.95")]
    public async Task A_binding_requirement_holds_when_recounted_from_the_predictions(string model, string rule)
    {
        Row[] rows = Rows(2000, seed: 1);
        TrainingResult result = await TrainAsync(rows, Options(model, "rmse") with { Require = [rule] });
        (Row Row, float Prediction)[] scored = [.. rows.Zip(result.Regressor!.PredictAll(Table(rows)))];
        double[] ByGroup(Func<Row, float, double> measure) =>
            [.. scored.GroupBy(one => one.Row.Group).Select(group => group.Average(one => measure(one.Row, one.Prediction)))];
        double[] means = ByGroup((_, p) => p), shares = ByGroup((_, p) => p > 100 ? 1 : 0);
        double recounted = rule[..8] switch
        {
            "gap(mean" => means.Max() - means.Min(),
            "ratio(me" => means.Min() / means.Max(),
            "gap(shar" => shares.Max() - shares.Min(),
            "each(cov" => ByGroup((row, p) => (float)row.Amount <= p ? 1 : 0).Min(),
            "mean_cha" => scored.Average(one => Math.Abs(one.Prediction - one.Row.Old)),
            "mean_pre" => scored.Where(one => one.Row.X > 0).Average(one => one.Prediction),
            _ => means.Zip(ByGroup((row, _) => row.Amount), (predicted, actual) => predicted / actual).Max(),
        };
        double bound = double.Parse(rule.Split(' ')[^1], CultureInfo.InvariantCulture);
        bool isCap = rule.Contains("<=", StringComparison.Ordinal);
        JsonElement json = JsonElement.Parse(result.ToJson());

        Assert.InRange(result.Chance!.Value, 0.7, 1);
        Assert.Equal(recounted, json.GetProperty("requirements")[0].GetProperty("train").GetProperty("value").GetDouble(), 1e-4);
        Assert.InRange(recounted, isCap ? 0.2 * bound : bound, isCap ? bound : bound + 0.1);
        Assert.False(json.GetProperty("baselines")[0].GetProperty("requirements")[0].GetProperty("train").GetProperty("met").GetBoolean());
        Assert.InRange(result.TrainObjective!.Value, 5, 20);
    }

    [Theory]
    [InlineData("rmse", 0)]
    [InlineData("mae", 0)]
    [InlineData("pinball(0.9)", 12.8)]
    public async Task A_linear_model_finds_the_true_line(string loss, double above)
    {
        Regressor model = (await TrainAsync(Rows(4000, seed: 2), Options("linear", loss))).Regressor!;

        Row[] fresh = Rows(200, seed: 3);
        Assert.All(fresh.Zip(model.PredictAll(Table(fresh))), one => Assert.Equal(one.First.Mean + above, one.Second, 1.5));
    }

    [Theory]
    [InlineData("linear", "poisson_deviance", 0.06)]
    [InlineData("linear", "tweedie_deviance(1.5)", 0.06)]
    [InlineData("trees", "poisson_deviance", 0.2)]
    public async Task A_count_is_proportional_to_its_exposure_after_saving(string kind, string loss, double error)
    {
        TrainingOptions options = Options(kind, loss) with { Label = "claims", Exposure = "years" };
        using var saved = new MemoryStream();
        (await TrainAsync(Rows(4000, seed: 4), options)).Regressor!.Save(saved);
        Regressor model = Regressor.Load(new MemoryStream(saved.ToArray()));

        Row[] fresh = Rows(300, seed: 5);
        float[] predicted = [.. model.PredictAll(Table(fresh))];
        Assert.Equal(predicted.Select(p => 2 * p), model.PredictAll(Table([.. fresh.Select(row => row with { Years = 2 * row.Years })])));
        Assert.InRange(fresh.Zip(predicted, (row, p) => Math.Abs(Math.Log(p / row.ExpectedClaims))).Average(), 0, error);
        Assert.Equal("years", model.Columns[^1]);
        Assert.Throws<InputException>(() => model.PredictAll(Table([fresh[0] with { Years = 0 }])).ToList());
        Assert.Throws<InputException>(() => Classifier.Load(new MemoryStream(saved.ToArray())));
    }

    [Theory]
    [InlineData("linear", "rmse", 1e-6)]
    [InlineData("linear", "gamma_deviance", 1e9)]
    [InlineData("trees", "rmse", 1e9)]
    [InlineData("trees", "mae", 1e-6)]
    public async Task Scaled_labels_give_the_scaled_model(string kind, string loss, double factor)
    {
        Row[] rows = Rows(1000, seed: 6), scaled = [.. rows.Select(row => row with { Amount = factor * row.Amount })];
        Regressor plain = (await TrainAsync(rows, Options(kind, loss))).Regressor!;
        Regressor other = (await TrainAsync(scaled, Options(kind, loss))).Regressor!;

        double distance = plain.PredictAll(Table(rows)).Zip(other.PredictAll(Table(rows)), (p, q) => Math.Abs(p - (q / factor))).Average();
        Assert.InRange(distance, 0, kind == "linear" ? 0.01 : 0.5);
    }

    [Fact]
    public async Task A_label_of_many_numbers_gets_rmse_and_a_range_is_a_floor_and_a_cap()
    {
        TrainingResult result =
            await TrainAsync(Rows(1000, seed: 7), Options("linear", null) with { Require = ["0.9 <= each(balance by group) <= 1.1"] });

        Assert.Equal(["each(balance by group) >= 0.9", "each(balance by group) <= 1.1"], result.Regressor!.Requirements);
        Assert.InRange(result.ValidationObjective!.Value, 9, 11);
    }

    [Theory]
    [InlineData("poisson_deviance", 5, -1, "takes no negative amount")]
    [InlineData("gamma_deviance", 5, 0, "takes only positive amounts")]
    [InlineData("rmse", 5, "lots", "'lots' is not a number")]
    [InlineData("poisson_deviance", 3, 0, "the exposure is 0")]
    [InlineData("poisson_deviance", 3, null, "the exposure is missing")]
    public async Task A_bad_cell_is_refused(string loss, int column, object? cell, string message)
    {
        object?[][] cells = Array.ConvertAll(Rows(100, seed: 8), row => row.Cells);
        cells[40][column] = cell;

        InputException refusal = await Assert.ThrowsAsync<InputException>(
            () => Trainer.TrainAsync(TabularData.FromRows(Columns, cells), Options("linear", loss) with { Exposure = "years" }));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("amount", "rmse", "gap(positive_rate by group) <= 0.1", null, "needs classes")]
    [InlineData("claims", null, "mean_prediction <= 1", null, "add 'minimize: rmse'")]
    [InlineData("amount", "rmse", "poisson_deviance <= 1", null, "needs positive predictions")]
    [InlineData("amount", "rmse", "each(balance by group) >= 0.9", 0.95, "Cannot certify")]
    public async Task A_measure_that_does_not_fit_is_refused(string label, string? loss, string rule, double? confidence, string message)
    {
        TrainingOptions options = Options("linear", loss) with { Label = label, Require = [rule], Confidence = confidence };

        InputException refusal = await Assert.ThrowsAsync<InputException>(() => TrainAsync(Rows(100, seed: 9), options));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("linear", "poisson_deviance")]
    [InlineData("trees", "poisson_deviance")]
    [InlineData("trees", "rmse")]
    public async Task Onnx_predicts_alike(string kind, string loss)
    {
        Row[] rows = Rows(1000, seed: 12);
        Regressor model = (await TrainAsync(rows, Options(kind, loss) with { Label = "claims", Exposure = "years" })).Regressor!;
        using var onnx = new MemoryStream();
        model.ExportOnnx(onnx);
        using var session = new InferenceSession(onnx.ToArray());

        using var outputs = session.Run([Input("x", row => row.X), Input("z", row => row.Z), Input("years", row => row.Years)]);

        Assert.Equal(model.PredictAll(Table(rows)), outputs[0].AsEnumerable<float>(), (ours, theirs) => Math.Abs(ours - theirs) < 1e-4);

        NamedOnnxValue Input(string name, Func<Row, double> cell) =>
            NamedOnnxValue.CreateFromTensor(name, new DenseTensor<double>(rows.Select(cell).ToArray(), [rows.Length, 1]));
    }

    [Theory]
    [InlineData("linear", "auto")]
    [InlineData("trees", "auto")]
    [InlineData("linear", "spider")]
    [InlineData("trees", "msvr")]
    public async Task Weights_and_a_monotone_column_hold_under_a_rule(string kind, string method)
    {
        Row[] rows = Rows(2000, seed: 13);
        TrainingResult result = await TrainAsync(rows, Options(kind, "rmse") with
        {
            Require = ["gap(mean_prediction by group) <= 6"],
            Weight = "years",
            Monotone = new Dictionary<string, Monotone> { ["z"] = Monotone.Increasing },
            Settings = new Dictionary<string, string> { ["method"] = method },
        });
        float[] predicted = [.. result.Regressor!.PredictAll(Table(rows))];
        double[] means = [.. rows.Zip(predicted).GroupBy(row => row.First.Group)
            .Select(own => own.Sum(row => row.First.Years * row.Second) / own.Sum(row => row.First.Years))];

        Assert.Equal(Math.Abs(means[0] - means[1]), result.Requirements[0].Train.Value!.Value, 1e-4);
        Assert.InRange(Math.Abs(means[0] - means[1]), 2, 6);
        Assert.InRange(result.TrainObjective!.Value, 5, 14);
        Assert.All(
            predicted.Zip(result.Regressor.PredictAll(Table([.. rows.Select(row => row with { Z = row.Z + 0.3 })]))),
            pair => Assert.True(pair.Second >= pair.First));
    }

    [Fact]
    public async Task Coverage_is_certified()
    {
        TrainingOptions options =
            Options("linear", "pinball(0.9)") with { Require = ["each(coverage by group) >= 0.9"], Confidence = 0.95 };
        TrainingResult result = await TrainAsync(Rows(4000, seed: 10), options);

        Row[] fresh = Rows(10_000, seed: 11);
        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.InRange(fresh.Zip(result.Regressor!.PredictAll(Table(fresh)), (row, p) => row.Amount <= p ? 1.0 : 0).Average(), 0.9, 0.97);
    }

    private static TrainingOptions Options(string model, string? loss) =>
        new() { Label = "amount", Model = model, Minimize = loss, Features = ["x", "z"] };

    private static Task<TrainingResult> TrainAsync(Row[] rows, TrainingOptions options) => Trainer.TrainAsync(Table(rows), options);

    private static TabularData Table(Row[] rows) => TabularData.FromRows(Columns, rows.Select(row => row.Cells));

    // One group has higher values of x, and so higher amounts.
    private static Row[] Rows(int count, ulong seed) => [.. Enumerable.Range(0, count).Select(i =>
    {
        var random = new CounterRng(seed, i);
        bool isHigh = random.Uniform() < 0.4;
        var row = new Row(random.Normal() + (isHigh ? 1 : -0.5), random.Normal(), isHigh ? "a" : "b", (1 + random.Below(8)) / 4.0);
        int claims = 0;
        for (double product = random.Uniform(); product > Math.Exp(-row.ExpectedClaims); product *= random.Uniform())
        {
            claims++;
        }

        return row with { Amount = row.Mean + (10 * random.Normal()), Claims = claims };
    })];

    private sealed record Row(double X, double Z, string Group, double Years, double Amount = 0, int Claims = 0)
    {
        public double Mean => 100 + (10 * X) + (10 * Z);

        public double Old => 100 + (10 * Z);

        public double ExpectedClaims => Years * Math.Exp((0.5 * X) - (0.3 * Z) - 0.5);

        public object?[] Cells => [X, Z, Group, Years, Old, Amount, Claims];
    }
}
