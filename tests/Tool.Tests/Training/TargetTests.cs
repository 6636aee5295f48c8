using System.Globalization;
using System.Text.Json.Nodes;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Training;

/// <summary>The quality on public data, recounted from <c>predict</c>.</summary>
public sealed class TargetTests(ITestOutputHelper log) : TrainingTest
{
    private static readonly Dictionary<string, (string Label, string Positive)> Tables = new()
    {
        ["adult"] = ("income", ">50K"),
        ["bank"] = ("y", "yes"),
        ["compas"] = ("two_year_recid", "1"),
        ["diabetes"] = ("readmitted", "yes"),
        ["german"] = ("risk", "good"),
        ["hmda"] = ("price", "standard"),
    };

    // The objectives are the targets for the mean of many draws, so one test file gets a standard error. The two small tables have no
    // target, and must beat a constant.
    private static readonly Dictionary<string, Job> Jobs = new()
    {
        ["adult-parity"] = new("error", 0.1520, "met", Rule.Gap("positive_rate", "sex", 0.02)),
        ["adult-four-fifths"] = new("error", 0.1480, "met", Rule.Ratio("positive_rate", "sex", 0.8)),
        ["adult-odds"] = new("error", 0.1380, null, Rule.Gap("recall", "sex", 0.02), Rule.Gap("false_positive_rate", "sex", 0.02)),
        ["adult-race"] = new("error", 0.1550, "unproven", Rule.Gap("positive_rate", "race", 0.03)),
        ["bank-alerts"] = new("false_negative_rate", 0.5950, "met", Rule.Cap("false_positive_rate", 0.05)),
        ["bank-mixed"] = new("false_negative_rate", 0.5720, null, Rule.Cap("positive_rate", 0.1), Rule.Gap("recall", "age_band", 0.05)),
        ["diabetes-recall"] = new("error", 0.3850, null, Rule.Floor("recall", 0.7), Rule.Gap("recall", "race", 0.03)),
        ["hmda-race"] = new(
            "false_negative_rate", 0.3300, null, Rule.Cap("false_positive_rate", 0.3), Rule.Ratio("positive_rate", "race", 0.7)),
        ["compas-odds"] = new(
            "error", 0.45, "unproven", Rule.Gap("recall", "caucasian", 0.03), Rule.Gap("false_positive_rate", "caucasian", 0.03)),
        ["german-parity"] = new("error", 0.30, "unproven", Rule.Gap("positive_rate", "sex", 0.02)),
    };

    private static readonly (string Job, int Rows)[] RowsDrawn =
    [
        ("adult-parity", 12_000), ("adult-four-fifths", 12_000), ("adult-odds", 12_000), ("adult-race", 12_000),
        ("bank-alerts", 10_000), ("bank-mixed", 10_000), ("diabetes-recall", 8000), ("hmda-race", 15_000),
    ];

    public static TheoryData<string> Names => new(Jobs.Keys);

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Each_job_holds_on_its_training_rows_and_reaches_its_target(string name)
    {
        (Job job, string table) = (Jobs[name], name.Split('-')[0]);
        (string label, string positive) = Tables[table];

        JsonNode result = await TrainAsync(table, job.Arguments);

        Recount onTrain = await Recount.OfAsync(Out, PathOf(table, "train"), label, positive);
        Recount onTest = await Recount.OfAsync(Out, PathOf(table, "test"), label, positive);
        log.WriteLine(Invariant($"{name}: {result["status"]}, chance {result["chance"]}, objective {onTest.Rate(job.Objective):0.0000}"));
        Assert.All(job.Rules, rule => Assert.True(rule.Holds(onTrain), rule.Text));
        Assert.Equal(onTrain.Rate(job.Objective), (double)result["objective"]!["train"]!, 1e-12);
        Assert.Equal(onTest.Rate(job.Objective), (double)result["objective"]!["test"]!, 1e-12);
        (double objective, int rows) = onTest.Groups(job.Objective, null).Values.Single();
        Assert.InRange(objective, 0, job.Target + Math.Sqrt(objective * (1 - objective) / rows));
        Assert.Contains((string?)result["status"], job.Status is { } status ? [status] : (string[])["met", "unproven"]);
        Assert.All(result["model"]!["estimates"]?.AsArray() ?? [], estimate => Assert.Equal(positive, (string?)estimate!["name"]));
    }

    /// <summary>The study in docs/guarantees.md. A table is the population, and each model is counted on the rows not drawn.</summary>
    [Fact]
    [Trait("Category", "Long")]
    public async Task Over_many_draws_the_rules_called_met_hold_on_the_other_rows()
    {
        List<Draw> all = [];
        foreach ((string name, int rows) in RowsDrawn)
        {
            for (int seed = 0; seed < 20; seed++)
            {
                all.Add(await DrawAsync(name, rows, seed));
            }

            log.WriteLine(Invariant($"{name}: {Describe(all[^20..])}, objective {all[^20..].Average(draw => draw.Objective):0.0000}"));
        }

        log.WriteLine($"all: {Describe(all)}");
        Assert.DoesNotContain(all, draw => draw.Status == "missed");
        Assert.InRange(ShareHeld(all.Where(draw => draw.Status == "met")), 0.8, 1);
        Assert.Equal(ShareHeld(all), all.Average(draw => draw.Chance), tolerance: 0.1);

        static double ShareHeld(IEnumerable<Draw> draws) => draws.Average(draw => draw.Held ? 1.0 : 0);

        static string Describe(List<Draw> draws) =>
            Invariant($"{draws.Count(draw => draw is { Status: "met", Held: true })} of {draws.Count(draw => draw.Status == "met")} met ")
            + Invariant($"held, mean chance {draws.Average(draw => draw.Chance):0.00}, held {ShareHeld(draws):0.00}");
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

    private static string PathOf(string table, string part) => Checkout.PublicData($"tables/{table}-{part}.csv");

    private async Task<Draw> DrawAsync(string name, int rows, int seed)
    {
        (Job job, string table) = (Jobs[name], name.Split('-')[0]);
        string[] train = File.ReadAllLines(PathOf(table, "train"));
        string[] lines = [.. train[1..], .. File.ReadLines(PathOf(table, "test")).Skip(1)];
        new Random(seed).Shuffle(lines);
        File.WriteAllLines(Data, [train[0], .. lines[..rows]]);
        File.WriteAllLines(Scratch["rest.csv"], [train[0], .. lines[rows..]]);

        JsonNode result = await TrainOnAsync(Data, table, job.Arguments);

        Recount rest = await Recount.OfAsync(Out, Scratch["rest.csv"], Tables[table].Label, Tables[table].Positive);
        return new((string)result["status"]!, (double)result["chance"]!, job.Rules.All(rule => rule.Holds(rest)), rest.Rate(job.Objective));
    }

    private Task<JsonNode> TrainAsync(string table, params string[] more) =>
        TrainOnAsync(PathOf(table, "train"), table, ["--test", PathOf(table, "test"), .. more]);

    private async Task<JsonNode> TrainOnAsync(string rows, string table, string[] more)
    {
        Outcome trained = await ToolProcess.RunAsync(
        [
            "train", rows, "--label", Tables[table].Label, "--positive", Tables[table].Positive, "--out", Out, "--in-process", "--json",
            .. more,
        ]);
        return trained.Expect(trained.ExitCode == 3 ? 3 : 0).Json;
    }

    private sealed record Job(string Objective, double Target, string? Status, params Rule[] Rules)
    {
        public string[] Arguments => ["--minimize", Objective, .. Rules.SelectMany(rule => (string[])["--require", rule.Text])];
    }

    private sealed record Draw(string Status, double Chance, bool Held, double Objective);
}
