using System.Globalization;
using System.Text.Json.Nodes;
using DistOpt.Tool.Tests.Rules;
using DistOpt.Tool.Tests.Training;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Explanations;

/// <summary>The calibration in docs/results.md, counted from the output of <c>predict</c> on rows that training never saw.</summary>
public sealed class ProbabilityTests(ITestOutputHelper log) : TrainingTest
{
    public static MatrixTheoryData<string, string> JobsAndModels => new(
        ["adult-parity", "adult-odds", "adult-race", "adult-four-fifths", "bank-alerts", "bank-mixed", "diabetes-recall"],
        ["linear", "trees"]);

    [Theory]
    [InlineData("linear", "label")]
    [InlineData("mlp", "label")]
    [InlineData("trees", "label")]
    [InlineData("linear", "grade")]
    [InlineData("trees", "grade")]
    public async Task Probabilities_are_calibrated_and_leave_the_decisions_alone(string model, string label)
    {
        Csv fresh = Applicant.Table(30_000);
        string path = Scratch.Write("fresh.csv", fresh.ToString());
        File.WriteAllText(Data, Applicant.Table(8000).ToString());
        (await ToolProcess.RunAsync(
            "train", Data, "--label", label, "--require", $"decision_rate(\"{(label == "label" ? "yes" : "allow")}\") >= 0.35",
            "--set", "data.features=[x, s, r, age, job]", "--model", model, "--out", Out, "--in-process")).Expect(0);

        Csv plain = await PredictAsync(path), calibrated = await PredictAsync(path, "--probabilities");

        Assert.Equal(plain.Rows, calibrated.Rows.Select(row => row[..2]));
        Assert.All(calibrated.Rows, row => Assert.Equal(1, row[2..].Sum(Number), tolerance: 1e-5));
        Assert.All(fresh[label].Distinct(), name =>
        {
            Forecast[] forecasts = Forecasts(calibrated[$"probability_{name}"], fresh[label], name);
            log.WriteLine(Invariant($"{model}, {name}: {CalibrationError(forecasts):0.0000}"));

            // With more than two classes there is only a scale and a bias for each to fit.
            Assert.InRange(CalibrationError(forecasts), 0, label == "label" ? 0.02 : 0.04);
            Assert.InRange(LogLoss(forecasts), 0, LogLossOfConstant(forecasts));
        });

        // The control: the score itself would fail.
        Assert.True(label != "label" || CalibrationError(Forecasts(plain["score"], fresh[label], "yes")) > 0.05);
    }

    [Fact]
    public async Task The_result_shows_a_group_that_is_overrated()
    {
        // Without z the model cannot tell the groups apart, though their base rates are 0.6 and 0.2.
        Csv table = Csv.TwoGroups(8000);

        Outcome trained = await TrainAsync(table, "each(recall by group) >= 0.6", "--set", "data.ignore=[z]");

        Forecast[] all = Forecasts((await PredictAsync(Data, "--probabilities"))["probability_1"], table["label"], "1");
        JsonNode calibration = trained.Expect(0).Json["calibration"]!;
        Assert.InRange((double)calibration["overall"]!["error"]!, 0, 0.02);
        Assert.All(["a", "b"], (name, g) =>
        {
            Forecast[] own = [.. all.Zip(table["group"]).Where(row => row.Second == name).Select(row => row.First)];
            JsonNode group = calibration["groups"]![g]!;
            Assert.Equal($"group = {name}", (string)group["name"]!);
            Assert.Equal(own.Average(row => row.Probability), (double)group["predicted"]!, tolerance: 0.01);
            Assert.Equal(own.Average(row => row.Outcome), (double)group["observed"]!, tolerance: 0.01);
            Assert.Equal(CalibrationError(own), (double)group["error"]!, tolerance: 0.01);
            Assert.InRange((double)group["error"]!, 0.05, 1);
        });
    }

    [Fact]
    public async Task The_help_says_what_the_score_is_not() =>
        Assert.Contains("it is not a probability", (await ToolProcess.RunAsync("predict", "--help")).Expect(0).Output);

    [Theory]
    [MemberData(nameof(JobsAndModels))]
    [Trait("Category", "Long")]
    public async Task On_public_data_the_calibration_error_is_at_most_two_points(string name, string model)
    {
        string table = name.Split('-')[0];
        (string label, string positive) = PublicJob.Labels[table];
        JsonNode result = await PublicJob.TrainAsync(
            PublicJob.PathOf(table, "train"), table, Out, ["--model", model, .. PublicJob.All[name].Arguments]);
        Assert.Contains((string?)result["status"], (string[])["met", "unproven"]);

        Csv predicted = await PredictAsync(PublicJob.PathOf(table, "test"), "--probabilities", "--keep", label);

        Forecast[] forecasts = Forecasts(predicted[$"probability_{positive}"], predicted[label], positive);
        double byWidth = CalibrationError(forecasts.GroupBy(row => Math.Min((int)(10 * row.Probability), 9)));
        log.WriteLine(
            Invariant($"{name}, {model}: error {CalibrationError(forecasts):0.0000} by size and {byWidth:0.0000} by width; ")
            + Invariant($"score {CalibrationError(Forecasts(predicted["score"], predicted[label], positive)):0.0000}; ")
            + Invariant($"log loss {LogLoss(forecasts):0.0000}, constant {LogLossOfConstant(forecasts):0.0000}"));
        Assert.InRange(Math.Max(CalibrationError(forecasts), byWidth), 0, 0.02);
        Assert.InRange(LogLoss(forecasts), 0, LogLossOfConstant(forecasts));
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static Forecast[] Forecasts(string[] probabilities, string[] labels, string name) =>
        [.. probabilities.Zip(labels, (probability, label) => new Forecast(Number(probability), label == name ? 1 : 0))];

    // Over ten bins of equal size.
    private static double CalibrationError(Forecast[] forecasts) =>
        CalibrationError(forecasts.OrderBy(row => row.Probability).Chunk((forecasts.Length + 9) / 10));

    private static double CalibrationError(IEnumerable<IEnumerable<Forecast>> bins) =>
        bins.Sum(bin => Math.Abs(bin.Sum(row => row.Probability - row.Outcome))) / bins.Sum(bin => bin.Count());

    private static double LogLoss(IEnumerable<Forecast> forecasts) =>
        forecasts.Average(row => -Math.Log(row.Outcome == 1 ? row.Probability : 1 - row.Probability));

    private static double LogLossOfConstant(Forecast[] forecasts)
    {
        double share = forecasts.Average(row => row.Outcome);
        return LogLoss(forecasts.Select(row => row with { Probability = share }));
    }

    private async Task<Csv> PredictAsync(string data, params string[] more) =>
        Csv.Parse((await ToolProcess.RunAsync(["predict", Model, data, .. more])).Expect(0).Output);

    private readonly record struct Forecast(double Probability, double Outcome);
}
