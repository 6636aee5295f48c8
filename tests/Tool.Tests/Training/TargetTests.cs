using System.Globalization;
using System.Text.Json.Nodes;
using static System.FormattableString;
using static DistOpt.Tool.Tests.Training.PublicJob;

namespace DistOpt.Tool.Tests.Training;

/// <summary>The quality on public data, recounted from <c>predict</c>.</summary>
public sealed class TargetTests(ITestOutputHelper log) : TrainingTest
{
    // The objectives are the targets for the mean of many draws, so one test file gets a standard error. The two small tables have no
    // target, and must beat a constant.
    private static readonly Dictionary<string, (double Objective, string? Status)> Targets = new()
    {
        ["adult-parity"] = (0.1520, "met"),
        ["adult-four-fifths"] = (0.1480, "met"),
        ["adult-odds"] = (0.1380, null),
        ["adult-race"] = (0.1550, "unproven"),
        ["bank-alerts"] = (0.5950, "met"),
        ["bank-mixed"] = (0.5720, null),
        ["diabetes-recall"] = (0.3850, null),
        ["hmda-race"] = (0.3300, null),
        ["compas-odds"] = (0.45, "unproven"),
        ["german-parity"] = (0.30, "unproven"),
    };

    public static TheoryData<string> Names => new(Targets.Keys);

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Each_job_holds_on_its_training_rows_and_reaches_its_target(string name)
    {
        (PublicJob job, string table) = (All[name], name.Split('-')[0]);
        (string label, string positive) = Labels[table];

        JsonNode result = await TrainAsync(table, job.Arguments);

        Recount onTrain = await Recount.OfAsync(Out, PathOf(table, "train"), label, positive);
        Recount onTest = await Recount.OfAsync(Out, PathOf(table, "test"), label, positive);
        log.WriteLine(Invariant($"{name}: {result["status"]}, chance {result["chance"]}, objective {onTest.Rate(job.Objective):0.0000}"));
        Assert.All(job.Rules, rule => Assert.True(rule.Holds(onTrain), rule.Text));
        Assert.Equal(onTrain.Rate(job.Objective), (double)result["objective"]!["train"]!, 1e-12);
        Assert.Equal(onTest.Rate(job.Objective), (double)result["objective"]!["test"]!, 1e-12);
        (double objective, int rows) = onTest.Groups(job.Objective, null).Values.Single();
        Assert.InRange(objective, 0, Targets[name].Objective + Math.Sqrt(objective * (1 - objective) / rows));
        Assert.Contains((string?)result["status"], Targets[name].Status is { } status ? [status] : (string[])["met", "unproven"]);
        Assert.All(result["model"]!["estimates"]?.AsArray() ?? [], estimate => Assert.Equal(positive, (string?)estimate!["name"]));
    }

    [Theory]
    [InlineData("adult", "sex", "gap(positive_rate by sex) <= 0.02")]
    [InlineData("hmda", "race", "ratio(positive_rate by race) >= 0.7")]
    public async Task A_rule_leaves_each_groups_mean_probability_as_it_is(string table, string group, string rule)
    {
        double[] free = await MeansAsync("--set", $"data.ignore={group}"), bound = await MeansAsync("--require", rule);

        Assert.All(free.Zip(bound), pair => Assert.Equal(pair.First, pair.Second, tolerance: 0.01));

        async Task<double[]> MeansAsync(params string[] more)
        {
            await TrainAsync(table, more);
            Outcome predicted = await ToolProcess.RunAsync("predict", Model, PathOf(table, "test"), "--probabilities", "--keep", group);
            var rows = Csv.Parse(predicted.Expect(0).Output);
            return [.. rows[group].Zip(rows[rows.Header[^1]]).GroupBy(row => row.First).OrderBy(own => own.Key)
                .Select(own => own.Average(row => double.Parse(row.Second, CultureInfo.InvariantCulture)))];
        }
    }

    [Fact]
    public async Task Where_one_class_is_rare_the_default_ranks_well_and_maximising_the_auc_ranks_no_worse()
    {
        const string Rule = "ratio(positive_rate by race) >= 0.8";

        (JsonNode free, JsonNode byError) = (await TrainAsync("hmda"), await TrainAsync("hmda", "--require", Rule));
        JsonNode byAuc = await TrainAsync("hmda", "--require", Rule, "--maximize", "auc");

        Assert.Equal("trees", (string?)free["model"]!["kind"]);
        Assert.InRange(AucOf(free), 0.81, 1);
        Assert.InRange(AucOf(byAuc), AucOf(byError), 1);

        static double AucOf(JsonNode result) =>
            (double)result["rates"]!.AsArray().Single(rate => (string?)rate!["name"] == "auc")!["test"]!;
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task Ten_classes_meet_a_cap_on_each_ones_error(string model)
    {
        string digits = Checkout.PublicData("published/pendigits");
        string[] labels = [.. File.ReadLines(digits).Where(line => line.Length > 0).Select(line => line.Split(' ')[0])];
        string[] caps =
        [
            "--set", "holds_on=training",
            .. Enumerable.Range(0, 10).SelectMany(digit => (string[])["--require", $"error[label == \"{digit}\"] <= 0.06"]),
        ];

        Outcome trained =
            (await ToolProcess.RunAsync(["train", digits, "--label", "label", "--model", model, "--out", Out, "--json", .. caps]))
                .Expect(0);

        string[] decisions = Csv.Parse((await ToolProcess.RunAsync("predict", Model, digits)).Expect(0).Output)["prediction"];
        double[] errors =
            [.. labels.Zip(decisions).GroupBy(row => row.First).Select(rows => rows.Average(row => row.First == row.Second ? 0.0 : 1))];
        Assert.Equal(10, errors.Length);
        Assert.InRange(errors.Max(), 0, 0.06);

        // Trees meet the caps unasked, and a linear model does not.
        Assert.Equal(
            model == "trees", trained.Json["baselines"]![0]!["requirements"]!.AsArray().All(free => (bool)free!["train"]!["met"]!));
    }

    private Task<JsonNode> TrainAsync(string table, params string[] more) =>
        PublicJob.TrainAsync(PathOf(table, "train"), table, Out, ["--test", PathOf(table, "test"), .. more]);
}
