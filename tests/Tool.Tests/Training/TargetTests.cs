using static System.FormattableString;

namespace DistOpt.Tool.Tests.Training;

/// <summary>The quality that docs/validation.md reports, on public data, recounted from <c>predict</c>.</summary>
public sealed class TargetTests(ITestOutputHelper log) : TrainingTest
{
    private const double MostDrift = 3;

    private static readonly Dictionary<string, (string Label, string Positive)> Tables = new()
    {
        ["adult"] = ("income", ">50K"),
        ["bank"] = ("y", "yes"),
        ["compas"] = ("two_year_recid", "1"),
        ["diabetes"] = ("readmitted", "yes"),
        ["german"] = ("risk", "good"),
    };

    private static readonly Dictionary<string, Job> Jobs = new()
    {
        ["adult-parity"] = new("error", 0.1484, 0.1670, Rule.Gap("positive_rate", "sex", 0.02)),
        ["adult-odds"] = new("error", 0.1340, 0.1575, Rule.Gap("recall", "sex", 0.02), Rule.Gap("false_positive_rate", "sex", 0.02)),
        ["adult-race"] = new("error", 0.1440, 0.1680, Rule.Gap("positive_rate", "race", 0.03)),
        ["adult-four-fifths"] = new("error", 0.1450, 0.1640, Rule.Ratio("positive_rate", "sex", 0.8)),
        ["bank-alerts"] = new("false_negative_rate", 0.5700, 0.6020, Rule.Cap("false_positive_rate", 0.05)),
        ["bank-mixed"] = new("false_negative_rate", 0.5650, 0.5900, Rule.Cap("positive_rate", 0.1), Rule.Gap("recall", "age_band", 0.05)),
        ["compas-odds"] = new(
            "error", 0.3750, 0.4120, Rule.Gap("recall", "caucasian", 0.03), Rule.Gap("false_positive_rate", "caucasian", 0.03)),
        ["diabetes-recall"] = new("error", 0.3640, 0.3850, Rule.Floor("recall", 0.7), Rule.Gap("recall", "race", 0.03)),
        ["german-parity"] = new("error", 0.2750, 0.2700, Rule.Gap("positive_rate", "sex", 0.02)),
    };

    // A target is for the mean of three seeds. One seed stands for it, unless seeds differ by as much as the job's margin.
    private static readonly string[] VaryBySeed = ["adult-race", "bank-alerts", "compas-odds", "diabetes-recall"];

    public static MatrixTheoryData<string, string> LinearAndTrees => new(Jobs.Keys, ["linear", "trees"]);

    public static MatrixTheoryData<string, string> AllKinds => new(Jobs.Keys, ["linear", "trees", "auto", "mlp"]);

    [Theory]
    [MemberData(nameof(LinearAndTrees))]
    [InlineData("german-parity", "auto")]
    [InlineData("compas-odds", "mlp")]
    [InlineData("bank-alerts", "mlp")]
    public Task Each_job_meets_every_requirement_and_its_target(string job, string model) =>
        model == "trees" && VaryBySeed.Contains(job) ? CheckAsync(job, model, "0", "1", "2") : CheckAsync(job, model, "0");

    [Theory]
    [MemberData(nameof(AllKinds))]
    [Trait("Category", "Long")]
    public Task Three_seeds_meet_every_requirement_and_their_mean_meets_the_target(string job, string model) =>
        CheckAsync(job, model, "0", "1", "2");

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task Ten_classes_meet_a_cap_on_each_ones_error(string model)
    {
        string digits = Checkout.PublicData("published/pendigits");
        string[] labels = [.. File.ReadLines(digits).Where(line => line.Length > 0).Select(line => line.Split(' ')[0])];
        string[] caps = [.. Enumerable.Range(0, 10).SelectMany(digit => (string[])["--require", $"error[label == \"{digit}\"] <= 0.06"])];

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

    private async Task CheckAsync(string name, string model, params string[] seeds)
    {
        (Job job, string table) = (Jobs[name], name.Split('-')[0]);
        (string label, string positive) = Tables[table];
        string train = Checkout.PublicData($"tables/{table}-train.csv"), test = Checkout.PublicData($"tables/{table}-test.csv");
        List<double> objectives = [];
        foreach (string seed in seeds)
        {
            Outcome trained = await ToolProcess.RunAsync(
            [
                "train", train, "--test", test, "--label", label, "--positive", positive, "--minimize", job.Objective, "--model", model,
                "--seed", seed, "--out", Out, "--json", .. job.Rules.SelectMany(rule => (string[])["--require", rule.Text]),
            ]);

            trained.Expect(0);
            Recount onTrain = await Recount.OfAsync(Out, train, label, positive),
                onTest = await Recount.OfAsync(Out, test, label, positive);
            double drift = job.Rules.Max(rule => rule.Drift(onTrain, onTest));
            objectives.Add(onTest.Rate(job.Objective));
            log.WriteLine(Invariant($"{name}, {model}, seed {seed}: test objective {objectives[^1]:0.0000}, drift {drift:0.0}"));
            Assert.All(job.Rules, rule => Assert.True(rule.Holds(onTrain), rule.Text));
            Assert.InRange(drift, double.NegativeInfinity, MostDrift);
            Assert.Equal(onTrain.Rate(job.Objective), (double)trained.Json["objective"]!["train"]!, 1e-12);
            Assert.Equal(objectives[^1], (double)trained.Json["objective"]!["test"]!, 1e-12);
        }

        // The perceptron has no target of its own for the objective.
        if (model != "mlp")
        {
            Assert.InRange(objectives.Average(), 0, model == "linear" ? job.Linear : job.Trees);
        }
    }

    private sealed record Job(string Objective, double Trees, double Linear, params Rule[] Rules);
}
