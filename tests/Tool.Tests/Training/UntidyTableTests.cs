namespace DistOpt.Tool.Tests.Training;

/// <summary>Cells, labels and files that are not as a textbook has them, from <c>train</c> through to <c>predict</c>.</summary>
public sealed class UntidyTableTests : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    private static readonly Csv Table = Csv.TwoGroups(600);

    public UntidyTableTests() => Flags = [OnTrainingRows];

    [Fact]
    public async Task A_row_gets_the_same_decision_again_shuffled_and_alone()
    {
        (await TrainAsync(Table, Parity)).Expect(0);
        int[] order = [.. Enumerable.Range(0, Table.Rows.Length)];
        new Random(1).Shuffle(order);

        string[] first = await PredictAsync(Table.Rows);

        Assert.Equal(first, await PredictAsync(Table.Rows));
        Assert.Equal(order.Select(row => first[row]), await PredictAsync([.. order.Select(row => Table.Rows[row])]));
        foreach (int row in order[..3])
        {
            Assert.Equal([first[row]], await PredictAsync([Table.Rows[row]]));
        }
    }

    [Fact]
    public async Task Missing_cells_and_a_constant_column_give_a_finite_model()
    {
        (await TrainAsync(Table.With("x", (row, x) => row % 9 == 0 ? "NaN" : x).With("kind", (_, _) => "7"), Parity)).Expect(0);

        Assert.DoesNotMatch("NaN\\s*[,\\]]|Infinity", File.ReadAllText(Model));
        Assert.InRange((await RecountAsync()).Gap("positive_rate", "group"), 0, 0.05);
    }

    [Fact]
    public async Task An_infinite_cell_counts_as_missing_and_is_named_by_line_and_column()
    {
        Outcome trained = (await TrainAsync(Table.With("z", (row, z) => row == 40 ? "inf" : z), Parity)).Expect(0);

        Assert.Matches("warning:.*taken as missing.*line 42, column 'z'", trained.Error);
    }

    [Fact]
    public async Task One_class_alone_and_weights_that_are_all_zero_are_refused()
    {
        Assert.Contains("'label'", (await TrainAsync(Table.With("label", (_, _) => "1"), Parity)).Expect(2).Error);
        Assert.Contains("weight", (await TrainAsync(Table.With("z", (_, _) => "0"), Parity, "--set", "data.weight=z")).Expect(2).Error);
        Assert.False(Directory.Exists(Out));
    }

    [Fact]
    public async Task Blank_groups_and_unseen_categories_are_counted_in_warnings()
    {
        Outcome trained = (await TrainAsync(Table.With("group", (row, group) => row < 77 ? "" : group), Parity)).Expect(0);
        string unseen = Scratch.Write("unseen.csv", Table.With("kind", (row, kind) => row < 13 ? "new" : kind).ToString());

        Assert.Matches("warning:.*77.*'group'|warning:.*'group'.*77", trained.Error);
        Assert.Equal(3, trained.Json["requirements"]![0]!["train"]!["groups"]!.AsArray().Count);
        Assert.Equal(trained.Json["requirements"]![0]!["train"]!.ToJsonString(),
            (await AuditAsync(Data)).Json["requirements"]![0]!["train"]!.ToJsonString());
        Assert.Matches("warning:.*13", (await ToolProcess.RunAsync("predict", Model, unseen)).Expect(0).Error);
        Assert.Matches("warning:.*13", (await AuditAsync(unseen)).Error);

        Task<Outcome> AuditAsync(string data) => ToolProcess.RunAsync("audit", Model, data, "--json");
    }

    [Theory]
    [InlineData("model={kind: mlp, hidden: [4]}", "method=spider")]
    [InlineData("model=linear", "method=zeroth-order")]
    public async Task An_unseen_category_counts_for_nothing_whatever_the_method(string model, string method)
    {
        File.WriteAllText(Data, Table.ToString());

        (await ToolProcess.RunAsync("train", Data, "--label", "label", "--out", Out, "--set", model, "--set", method, "--set", "steps=50"))
            .Expect(0);

        Assert.Matches("""\["kind is new"(, 0)+\]""", File.ReadAllText(Model));
    }

    [Theory]
    [InlineData("no", "yes")]
    [InlineData("-1", "1")]
    [InlineData("0", "2")]
    public async Task The_users_own_labels_and_group_names_come_back(string negative, string positive)
    {
        Csv table =
            Table.With("label", (_, label) => label == "1" ? positive : negative).With("group", (_, group) => group == "a" ? "3" : "70000");

        Outcome trained = (await TrainAsync(table, Parity)).Expect(0);

        Assert.Contains($"the positive class is '{positive}'", trained.Error);
        Assert.Equal(
            ["3", "70000"], trained.Json["requirements"]![0]!["train"]!["groups"]!.AsArray().Select(group => (string?)group!["name"]));
        Assert.Equal([negative, positive], (await RecountAsync(positive)).Decisions.Distinct().Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task A_cut_altered_or_newer_model_is_refused()
    {
        (await TrainAsync(Table, Parity)).Expect(0);
        string whole = File.ReadAllText(Model);

        foreach (string damaged in (string[])[whole[..(whole.Length / 2)], whole.Replace("0.", "1."),
            whole.Replace("ersion\": 3", "ersion\": 99")])
        {
            Outcome refused = (await ToolProcess.RunAsync("predict", Scratch.Write("damaged.json", damaged), Data)).Expect(2);
            Assert.Contains("damaged.json", refused.Error);
            Assert.Empty(refused.Output);
        }
    }

    [Theory]
    [InlineData("gap(positive_rate by grop) <= 0.05", "steps=10", "Did you mean 'group'?")]
    [InlineData("gap(positive_rate by group) <=", "steps=10", "^")]
    [InlineData(Parity, "stpes=10", "Did you mean 'steps'?")]
    [InlineData(Parity, "method=spyder", "Did you mean 'spider'?")]
    [InlineData(Parity, "data.test=nowhere.csv", "nowhere.csv")]
    public async Task Bad_input_names_its_cause_and_leaves_an_earlier_output_whole(string rule, string setting, string cause)
    {
        (await TrainAsync(Table, Parity, "--set", "steps=20")).Expect(0);
        string[] before = Contents();

        Outcome refused = (await TrainAsync(Table, rule, "--set", setting)).Expect(2);

        Assert.Contains(cause, refused.Error);
        Assert.DoesNotContain("   at ", refused.Error);
        Assert.Equal("failed", (string?)refused.Json["status"]);
        Assert.Equal(before, Contents());

        string[] Contents() => [.. Directory.GetFileSystemEntries(Out).Order().Select(File.ReadAllText)];
    }

    [Fact]
    public async Task Another_systems_decisions_are_audited_like_a_models()
    {
        Csv table = Table.With("kind", (row, _) => Table.Rows[row][0].StartsWith('-') ? "0" : "1");
        var count = new Recount(table, "label", "1", table["kind"]);

        Outcome audited = await ToolProcess.RunAsync(
            "audit", Scratch.Write("decided.csv", table.ToString()), "--decision", "kind", "--label",
            "label", "--require", Parity, "--json");

        Assert.Equal(count.Gap("positive_rate", "group"), (double)audited.Expect(3).Json["requirements"]![0]!["train"]!["value"]!, 1e-12);
        Assert.Equal(count.Rate("error"), (double)audited.Json["objective"]!["train"]!, 1e-12);
    }

    private async Task<string[]> PredictAsync(string[][] rows) =>
        (await ToolProcess.RunAsync("predict", Model, Scratch.Write("rows.csv", (Table with { Rows = rows }).ToString())))
            .Expect(0).Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)[1..];
}
