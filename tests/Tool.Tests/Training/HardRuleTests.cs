using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests.Training;

/// <summary>Rules and tables on which a bound on a surrogate would not hold when decisions are counted.</summary>
public sealed class HardRuleTests : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    [Fact]
    public async Task A_gap_holds_on_a_recount_though_base_rates_differ()
    {
        (await TrainAsync(Csv.TwoGroups(2000), Parity)).Expect(0);

        Recount count = await RecountAsync();
        Assert.InRange(count.Gap("positive_rate", "group"), 0, 0.05);
        Assert.InRange(count.Rate("error"), 0, 0.27);
    }

    [Fact]
    public async Task A_feature_a_million_times_larger_than_the_rest_needs_no_setting()
    {
        (await TrainAsync(Csv.TwoGroups(3000).With("z", (_, z) => z + "e6"), "false_positive_rate <= 0.02", "--maximize", "recall")).Expect(
            0);

        Recount count = await RecountAsync();
        Assert.InRange(count.Rate("false_positive_rate"), 0, 0.02);
        Assert.InRange(count.Rate("recall"), 0.45, 1);
    }

    [Fact]
    public async Task Precision_under_flipped_labels_is_met_on_counts_or_called_missed()
    {
        var table = Csv.Of("x,z,label", 3000, random =>
        {
            (double x, double z) = (Csv.Normal(random), Csv.Normal(random));
            return [x, z, (x + z > 0) ^ (random.NextDouble() < 0.2) ? 1 : 0];
        });

        Outcome trained = await TrainAsync(table, "precision >= 0.95", "--maximize", "recall");

        Recount count = await RecountAsync();
        bool holds = count.Decisions.Contains("1") && count.Rate("precision") >= 0.95;
        Assert.Equal(holds ? "met" : "missed", (string?)trained.Expect(holds ? 0 : 3).Json["status"]);
    }

    [Fact]
    public async Task A_model_that_gives_everyone_one_answer_is_flagged_beside_that_baseline()
    {
        var table = Csv.Of(
            "x,group,label", 4000, random => [Csv.Normal(random), random.Next(20) == 0 ? "few" : "many", random.Next(20) == 0 ? 0 : 1]);

        Outcome trained = (await TrainAsync(table, "ratio(positive_rate by group) >= 0.98")).Expect(0);

        Assert.Contains("one answer, '1'", trained.Error);
        JsonNode constant = trained.Json["baselines"]!.AsArray().Single(baseline => (string?)baseline!["name"] == "constant")!;
        Assert.Equal(table["label"].Count(label => label == "0") / 4000.0, (double)constant["objective"]!["train"]!, 1e-12);
    }

    [Fact]
    public async Task A_group_with_no_positives_is_named_and_the_gap_is_not_met()
    {
        Csv table = Csv.TwoGroups(1000);
        table = table.With("group", (row, group) => row < 100 && table.Rows[row][^1] == "0" ? "none" : group);

        Outcome trained = (await TrainAsync(table, "gap(recall by group) <= 0.1")).Expect(3);

        Assert.Contains("recall is undefined for 'none'", trained.Error);
        Assert.Null(
            trained.Json["requirements"]![0]!["train"]!["groups"]!.AsArray().Single(group => (string?)group!["name"] == "none")!["value"]);
    }

    [Fact]
    public async Task Many_crossed_groups_on_few_rows_give_finite_results_and_a_list_of_the_thin_ones()
    {
        var table = Csv.Of("x,a,b,label", 500, random => [Csv.Normal(random), $"a{random.Next(5)}", $"b{random.Next(40)}", random.Next(2)]);

        Outcome trained = (await TrainAsync(table, "gap(positive_rate by a, b) <= 0.1")).Expect(0);

        int groups = table["a"].Zip(table["b"]).Distinct().Count();
        Assert.Contains($"{groups} of the {groups} groups by a, b are tiny", trained.Error);
        Assert.Contains($"{200 - groups} combinations of a, b are empty", trained.Error);
        Assert.InRange((await RecountAsync()).Gap("positive_rate", "a", "b"), 0, 0.1);
    }

    [Fact]
    public async Task Crossed_groups_find_and_mend_what_each_column_alone_hides()
    {
        // Two of the four groups differ only by chance, which no model can mend, so the bound takes many rows.
        var table = Csv.Of("x,z,sex,race,label", 20_000, random =>
        {
            (int sex, int race) = (random.Next(2), random.Next(2));
            int label = random.NextDouble() < (sex == race ? 0.7 : 0.3) ? 1 : 0;
            return [Csv.Normal(random, 2 * label), Csv.Normal(random, sex == race ? 3 : 0), sex, race, label];
        });
        const string Crossed = "gap(positive_rate by sex, race) <= 0.05";

        (await TrainAsync(table, "gap(positive_rate by sex) <= 0.05", "--require", "gap(positive_rate by race) <= 0.05")).Expect(0);
        Outcome audited = (await ToolProcess.RunAsync("audit", Model, Data, "--require", Crossed, "--json")).Expect(3);
        Assert.Equal((await RecountAsync()).Gap("positive_rate", "sex", "race"),
            (double)audited.Json["requirements"]![0]!["train"]!["value"]!, 1e-12);

        (await TrainAsync(table, Crossed)).Expect(0);
        Recount count = await RecountAsync();
        Assert.InRange(count.Gap("positive_rate", "sex", "race"), 0, 0.05);
        Assert.InRange(count.Rate("error"), 0, 0.3);
    }

    [Fact]
    public async Task A_cap_on_alerts_holds_after_ties()
    {
        // Forty distinct rows, so that every score is shared by 0.5% to 5% of them.
        var table = Csv.Of("level,kind,label", 5000, random =>
        {
            int level = (int)(10 * Math.Pow(random.NextDouble(), 2));
            return [level, "pqrs"[random.Next(4)], random.Next(10) < level ? 1 : 0];
        });

        (await TrainAsync(table, "positive_rate <= 0.02", "--maximize", "recall")).Expect(0);

        Assert.InRange((await RecountAsync()).Rate("positive_rate"), 0.005, 0.02);
    }

    [Fact]
    public async Task The_same_rows_a_hundred_times_give_the_same_verdict_and_near_equal_rates()
    {
        Csv once = Csv.TwoGroups(1000), many = once with { Rows = [.. Enumerable.Repeat(once.Rows, 100).SelectMany(rows => rows)] };

        double first = (double)(await TrainAsync(once, Parity, OnTrainingRows)).Expect(0).Json["objective"]!["train"]!;
        double second = (double)(await TrainAsync(many, Parity, OnTrainingRows)).Expect(0).Json["objective"]!["train"]!;

        Assert.Equal(first, second, 0.01);
    }

    [Theory]
    [InlineData(3000, 6, 0.005)]
    [InlineData(60, 64, 0.04)]
    public async Task A_sorted_file_does_as_well_as_a_shuffled_one_however_many_shards_there_are(int rows, int shards, double tolerance)
    {
        Csv shuffled = Csv.TwoGroups(rows), sorted =
            shuffled with { Rows = [.. shuffled.Rows.OrderBy(row => row[^1]).ThenBy(row => row[^2])] };

        double usual = (double)(await TrainAsync(shuffled, Parity, OnTrainingRows)).Expect(0).Json["objective"]!["train"]!;
        (await TrainAsync(sorted, Parity, OnTrainingRows, "--set", $"shards={shards}")).Expect(0);

        Assert.InRange((await RecountAsync()).Rate("error"), 0, usual + tolerance);
    }

    [Fact]
    public async Task A_perceptron_clearly_beats_a_line_where_none_separates_the_classes()
    {
        var table = Csv.Of("x,z,group,label", 3000, random =>
        {
            (double x, double z) = (Csv.Normal(random), Csv.Normal(random));
            return [x, z, random.Next(2), x * z > 0 ? 1 : 0];
        });

        double linear = (double)(await TrainAsync(table, Parity)).Expect(0).Json["objective"]!["train"]!;
        (await TrainAsync(table, Parity, "--set", "model={kind: mlp, hidden: [16, 16]}")).Expect(0);

        Assert.InRange(linear, 0.3, 0.5);
        Assert.InRange((await RecountAsync()).Rate("error"), 0, 0.03);
        (await ToolProcess.RunAsync("audit", Model, Data)).Expect(0);
    }

    [Fact]
    public async Task Stationarity_is_reported_on_request_and_falls_as_the_fit_goes_on()
    {
        async Task<JsonNode> FitAsync(int steps) => (await TrainAsync(
            Csv.TwoGroups(1000), "hinge_loss <= 2", "--minimize", "log_loss", "--set", "stationarity=200", "--set", $"steps={steps}"))
                .Expect(0).Json;

        (JsonNode early, JsonNode late) = (await FitAsync(1), await FitAsync(1000));

        Assert.InRange((double)late["stationarity"]!, 0, (double)early["stationarity"]! / 10);
        Assert.Equal([0], late["multipliers"]!.AsArray().Select(multiplier => (double)multiplier!));
    }

    [Fact]
    public async Task The_auc_reported_is_that_of_the_scores_from_predict()
    {
        Csv table = Csv.TwoGroups(1500);

        Outcome trained = (await TrainAsync(table, Parity, "--maximize", "auc", "--set", "shards=3")).Expect(0);

        string[] scores = Csv.Parse((await ToolProcess.RunAsync("predict", Model, Data)).Output)["score"];
        ILookup<string, double> byLabel = table["label"].Zip(scores).ToLookup(row => row.First, row => (double)JsonNode.Parse(row.Second)!);
        double auc = byLabel["1"].Average(positive => byLabel["0"].Average(negative => (Math.Sign(positive - negative) + 1) / 2.0));
        Assert.InRange(auc, 0.88, 1);
        Assert.Equal(auc, (double)trained.Json["objective"]!["train"]!, 1e-4);
    }
}
