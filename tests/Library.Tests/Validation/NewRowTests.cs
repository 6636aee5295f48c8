using System.Text.Json.Nodes;

namespace DistOpt.Library.Tests.Validation;

/// <summary>What a result says of new rows, beside what new rows show.</summary>
public sealed class NewRowTests
{
    private const string Parity = "gap(positive_rate by group) <= 0.08";

    private static readonly TrainingOptions Options = new() { Label = "label", Features = ["x1", "x2", "x3", "x4"], Require = [Parity] };

    public static TheoryData<string> Kinds => ["linear", "trees"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task New_rows_get_the_least_margin_that_gives_the_chance_and_a_whole_population_gets_none(string model)
    {
        Member[] rows = Applicants(6000, minority: 0.4);

        JsonNode forNew = await TrainAsync(rows, Options with { Model = model });
        JsonNode whole = await TrainAsync(rows, Options with { Model = model, Settings = Set("holds_on", "training") });

        Assert.Equal(("met", "met"), ((string?)forNew["status"], (string?)whole["status"]));
        Assert.InRange((double)forNew["chance"]!, 0.85, 0.96);
        Assert.InRange(ValueOf(forNew, "validation"), 0.055, 0.07);
        Assert.InRange(ValueOf(whole, "train"), 0.072, 0.08);
        Assert.InRange((double)whole["chance"]!, 0, 0.79);
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task A_papers_method_gets_its_margin_from_a_first_fit(string model)
    {
        JsonNode result =
            await TrainAsync(Applicants(6000, minority: 0.4), Options with { Model = model, Settings = Set("method", "spider") });

        Assert.Equal(("spider", "met"), ((string?)result["method"], (string?)result["status"]));
        Assert.InRange(ValueOf(result, "validation"), 0, 0.07);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Too_few_rows_give_a_useful_model_the_bound_that_they_support_and_the_rows_it_would_take(string model)
    {
        TrainingOptions tight = Options with { Model = model, Require = ["gap(positive_rate by group) <= 0.03"] };

        JsonNode few = await TrainAsync(Applicants(2000, minority: 0.05), tight);

        JsonNode supported = few["requirements"]![0]!["supported"]!;
        Assert.Equal("unproven", (string?)few["status"]);
        Assert.InRange((double)few["objective"]!["validation"]!, 0, 0.33);
        Assert.InRange((double)supported["bound"]!, 0.07, 0.3);

        // A gap of 0.03 over 0.05 of the rows has a standard error of 0.5/√(0.05·rows), and needs about two of them.
        Assert.InRange((long)supported["rows"]!, 10_000, 60_000);
    }

    [Fact]
    public async Task A_costly_cap_is_not_given_up_for_a_model_that_meets_it_only_on_its_own_rows()
    {
        Member[] rows = Applicants(2000, minority: 0.4);

        JsonNode result = await TrainAsync(rows, Options with { Model = "trees", Require = ["false_positive_rate <= 0.05"] });

        Assert.InRange(ValueOf(result, "validation"), 0.01, 0.05);
    }

    [Fact]
    public async Task A_rule_that_is_slack_adds_no_tree()
    {
        Member[] rows = Applicants(3000, minority: 0.4);

        JsonNode slack = await TrainAsync(rows, Options with { Model = "trees", Require = ["gap(positive_rate by group) <= 0.6"] });
        JsonNode binding = await TrainAsync(rows, Options with { Model = "trees" });

        Assert.Equal(0, (int)slack["model"]!["correctionTrees"]!);
        Assert.InRange((int)binding["model"]!["correctionTrees"]!, 1, 1000);
        Assert.Equal("yes", (string?)Assert.Single(binding["model"]!["estimates"]!.AsArray())!["name"]);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.95)]
    public async Task Test_rows_that_contradict_a_rule_leave_it_unproven_even_if_it_is_certified(double? confidence)
    {
        Member[] drifted = [.. Applicants(3000, 0.4, seed: 1).Select(row => row.Group == "b" ? row with { X1 = row.X1 - 1.5 } : row)];

        JsonNode result = await TrainAsync(
            Applicants(20_000, 0.4), Options with { Model = "linear", Confidence = confidence, Test = TabularData.FromRecords(drifted) });

        Assert.Equal("unproven", (string?)result["status"]);
        Assert.True((bool?)result["requirements"]![0]!["contradicted"]);
        Assert.Equal(confidence is null ? null : true, (bool?)result["requirements"]![0]!["certificate"]?["certified"]);
        Assert.Contains("fails on the test rows", (string?)result["answer"]!["headline"]);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task By_time_rates_that_swing_between_periods_lower_the_chance_and_steady_ones_do_not(string model)
    {
        TrainingOptions byTime = Options with { Model = model, Settings = Set("data.time", "person") };
        Member[] steady = [.. Applicants(12_000, 0.4).Select((row, i) => row with { Person = i })];
        Member[] swinging =
            [.. steady.Select((row, i) => row.Group == "b" ? row with { X1 = row.X1 + (i / 750 % 2 == 0 ? 0.7 : -0.7) } : row)];

        JsonNode calm = await TrainAsync(steady, byTime), rough = await TrainAsync(swinging, byTime);
        JsonNode unaware = await TrainAsync(swinging, Options with { Model = model });

        Assert.Equal(("met", "unproven", "met"), ((string?)calm["status"], (string?)rough["status"], (string?)unaware["status"]));
        Assert.InRange((double)rough["chance"]!, 0, 0.6);
        Assert.Equal(6000, calm["requirements"]![0]!["validation"]!["groups"]!.AsArray().Sum(group => (int)group!["rows"]!), 10.0);
    }

    [Fact]
    public async Task Validation_of_many_classes_is_within_chance_of_fresh_rows()
    {
        TrainingOptions options = Options with { Model = "trees", Require = ["gap(error by group) <= 0.05"] };
        Member[] rows = [.. Applicants(8000, 0.5)
            .OrderBy(row => row.X1 + (3 * Math.Sin(997 * row.X4))).Select((row, i) => row with { Label = $"c{i / 200}" })];
        new Random(0).Shuffle(rows);

        JsonNode result = await TrainAsync(rows[..2000], options with { Test = TabularData.FromRecords(rows[2000..]) });

        Assert.Equal((double)result["objective"]!["test"]!, (double)result["objective"]!["validation"]!, tolerance: 0.015);
    }

    [Theory]
    [InlineData("trees")]
    [InlineData("auto")]
    public async Task Where_scores_are_tied_validation_describes_the_model_that_is_written(string model)
    {
        TrainingOptions options = Options with { Model = model, Features = ["x1"], Require = [Parity, "recall >= 0.6"] };

        JsonNode result = await TrainAsync(Tied(3000, seed: 0), options with { Test = TabularData.FromRecords(Tied(6000, seed: 1)) });

        Assert.Equal((1.0, 1.0), (ValueOf(result, "test", rule: 1), ValueOf(result, "validation", rule: 1)));

        static Member[] Tied(int rows, int seed) => [.. Applicants(rows, 0.5, seed).Select(row => row with { X1 = row.X1 > -0.4 ? 1 : 0 })];
    }

    [Theory]
    [InlineData(true, "trees")]
    [InlineData(false, "linear")]
    public async Task A_linear_model_is_dropped_untuned_only_if_it_is_worse_even_on_its_own_rows(bool isCurved, string kind)
    {
        TrainingOptions options = Options with { Model = "auto", Features = ["x1", "x3", "x4", "code"], Require = [] };
        Member[] rows = [.. Applicants(1000, 0.5).Select(row =>
            row with { Label = (isCurved ? Math.Abs(row.X1) - 0.7 : row.X1 + row.X3 + row.X4) > 0.2 * row.X2 ? "yes" : "no" })];

        JsonNode model = (await TrainAsync(rows, options))["model"]!;

        Assert.Equal((kind, isCurved), ((string?)model["kind"], model["candidates"]![0]!["logLoss"] is null));
    }

    [Fact]
    public async Task The_best_constant_under_a_ratio_is_the_commoner_class()
    {
        JsonNode result =
            await TrainAsync(Applicants(1000, 0.5), Options with { Model = "linear", Require = ["ratio(positive_rate by group) >= 0.8"] });

        Assert.Equal("always 'no'", (string?)result["baselines"]!.AsArray()[^1]!["description"]);
        Assert.InRange((double)result["baselines"]!.AsArray()[^1]!["objective"]!["train"]!, 0, 0.45);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Rows_with_no_label_count_in_a_rate_that_needs_none(string model)
    {
        // Only rows with a high first feature have a label yet, so those alone would give a far higher positive rate.
        Member[] rows = [.. Applicants(4000, 0.4).Select((row, i) => row.X1 < 0 && i % 4 > 0 ? row with { Label = "" } : row)];
        TrainingOptions options = Options with { Model = model, Require = ["positive_rate <= 0.2", Parity] };

        TrainingResult result = await Trainer.TrainAsync(TabularData.FromRecords(rows), options);

        double share = result.Model.PredictAll(TabularData.FromRecords(rows)).Average(row => row.Label == "yes" ? 1.0 : 0);
        Assert.Equal(share, result.Requirements[0].Train.Value!.Value, 1e-12);
        Assert.InRange(share, 0.17, 0.2);
    }

    private static Member[] Applicants(int rows, double minority, int seed = 0)
    {
        var random = new Random(seed + 40);
        return [.. Enumerable.Range(0, rows).Select(_ => Population.Applicant(random, minority))];
    }

    private static Dictionary<string, string> Set(string key, string value) => new() { [key] = value };

    private static double ValueOf(JsonNode result, string part, int rule = 0) => (double)result["requirements"]![rule]![part]!["value"]!;

    private static async Task<JsonNode> TrainAsync(Member[] rows, TrainingOptions options) =>
        JsonNode.Parse((await Trainer.TrainAsync(TabularData.FromRecords(rows), options)).ToJson())!;
}
