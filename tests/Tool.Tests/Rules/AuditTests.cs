using System.Globalization;
using System.Text.Json.Nodes;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>Audits of another system, which also check every form and rate against its definition.</summary>
public sealed class AuditTests : IDisposable
{
    private const string Parity = "gap(positive_rate by sex) <= 0.9";

    private static readonly Csv Table = Applicant.Table(1500);

    // Scores are rounded, so many equal the threshold.
    private static readonly string[] Decisions =
        [.. Table["score"].Select(score => double.Parse(score, CultureInfo.InvariantCulture) >= -0.5 ? "yes" : "no")];

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Every_form_and_rate_of_a_score_and_a_threshold_equals_its_definition(bool weighted)
    {
        Outcome audit = await AuditAsync(
            Table,
            [
                "--score", "score", "--threshold", "-0.5", "--label", "label", "--weight", weighted ? "weight" : "",
                "--set", "costs.false_positive=1.5", "--set", "costs.false_negative=amount", .. Require(Definitions.Forms.Keys),
            ]);

        Applicant[] rows = Applicant.Read(Table, Decisions, weighted: weighted);
        Assert.All(Definitions.Forms, (form, r) => Assert.Equal(form.Value(rows), ValueOf(audit.Expect(3), r), tolerance: 1e-6));
    }

    [Fact]
    public async Task Rates_of_three_classes_equal_their_definitions()
    {
        string[] grades = Table["grade"], decisions = [.. grades.Select((grade, i) => i % 3 == 0 ? grades[i / 3] : grade)];

        Outcome audit = await AuditAsync(
            Table.With("score", (i, _) => decisions[i]),
            ["--decision", "score", "--label", "grade", .. Require(Definitions.FormsOfThreeClasses.Keys)]);

        Applicant[] rows = Applicant.Read(Table, decisions, "grade");
        Assert.All(Definitions.FormsOfThreeClasses, (form, r) => Assert.Equal(form.Value(rows), ValueOf(audit, r), tolerance: 1e-9));
    }

    [Fact]
    public async Task Rates_that_need_no_labels_are_audited_without_them()
    {
        const string Form = "gap(positive_rate by sex within job) <=";
        Csv decided = Table.With("label", (i, _) => Decisions[i]);

        Outcome byScore = await AuditAsync(Table, "--score", "score", "--threshold", "-0.5", "--require", $"{Form} 0.9");
        Outcome byDecision = await AuditAsync(decided, "--decision", "label", "--require", $"{Form} 0.9");

        double expected = Definitions.Forms[Form](Applicant.Read(Table, Decisions));
        Assert.Equal(expected, ValueOf(byScore.Expect(0), 0), tolerance: 1e-9);
        Assert.Equal(expected, ValueOf(byDecision.Expect(0), 0), tolerance: 1e-9);
    }

    [Theory]
    [InlineData("--label", "--threshold", "0", "--require", "recall >= 0.5")]
    [InlineData("--score and --threshold", "--require", Parity)]
    [InlineData("plain number", "--threshold", "high", "--require", Parity)]
    [InlineData("no known scale", "--threshold", "0", "--label", "label", "--require", "log_loss <= 1")]
    [InlineData("use --decision", "--threshold", "0", "--label", "grade", "--require", "error <= 0.5")]
    [InlineData("'A', 'B'", "--threshold", "0", "--require", "ratio(positive_rate by race vs \"White\") >= 0.8")]
    [InlineData("price of each kind", "--threshold", "0", "--label", "label", "--require", "cost <= 1")]
    [InlineData(
        "no upper limit", "--threshold", "0", "--label", "label", "--require", "cost <= 9", "--confidence", "0.95",
        "--set", "costs.false_positive=1", "--set", "costs.false_negative=amount")]
    public async Task What_cannot_be_counted_is_refused_with_the_reason(string reason, params string[] arguments) =>
        Assert.Contains(reason, (await AuditAsync(Table, ["--score", "score", .. arguments])).Expect(2).Error);

    [Theory]
    [InlineData("")]
    [InlineData("declined")]
    public async Task A_row_with_no_score_is_not_taken_for_a_refusal(string cell)
    {
        Outcome audit = await AuditAsync(
            Table.With("score", (i, score) => i == 700 ? cell : score), "--score", "score", "--threshold", "0", "--require", Parity);

        Assert.Contains("line 702", audit.Expect(2).Error);
    }

    [Fact]
    public async Task Grouping_by_many_numbers_suggests_bands()
    {
        Outcome audit = await AuditAsync(Table, "--score", "score", "--threshold", "0", "--require", "gap(positive_rate by age) <= 0.9");

        Assert.Contains(audit.Json["warnings"]!.AsArray(), warning => ((string)warning!).Contains("bands(age, "));
    }

    [Fact]
    public async Task Repeating_each_persons_row_does_not_narrow_a_certificate()
    {
        Csv once = Table.With("x", (i, _) => $"p{i}"), repeated = once with { Rows = [.. once.Rows, .. once.Rows, .. once.Rows] };
        string[] arguments = ["--score", "score", "--threshold", "0", "--require", Parity, "--confidence", "0.95"];

        double limit = LimitOf(await AuditAsync(once, arguments));

        Assert.Equal(limit, LimitOf(await AuditAsync(repeated, [.. arguments, "--entity", "x"])));
        Assert.True(LimitOf(await AuditAsync(repeated, arguments)) < limit);

        static double LimitOf(Outcome audit) => (double)audit.Expect(0).Json["requirements"]![0]!["certificate"]!["limit"]!;
    }

    [Fact]
    public async Task A_models_class_is_not_taken_for_a_missing_label()
    {
        string data = _scratch.Write("data.csv", Table.With("label", (_, label) => label == "yes" ? "EU" : "NA").ToString());
        Outcome trained = await ToolProcess.RunAsync(
            "train", data, "--label", "label", "--positive", "EU", "--set", "data.missing={label: []}", "--set", "data.features=[x]",
            "--require", "error <= 0.5", "--out", _scratch["out"], "--in-process", "--json");

        Outcome audit = await ToolProcess.RunAsync("audit", _scratch["out/model.json"], data, "--json");

        Assert.Equal(Table.Rows.Length, (int)audit.Expect(0).Json["data"]!["trainRows"]!);
        Assert.Equal(ValueOf(trained.Expect(0), 0), ValueOf(audit, 0));
    }

    // Every alert has been looked into, and one in four of the other rows.
    [Theory]
    [InlineData("--decision", "alert")]
    [InlineData("--score", "alert", "--threshold", "1")]
    public async Task A_rate_that_needs_no_label_counts_the_rows_that_have_none(params string[] decider)
    {
        string[][] rows = [.. Enumerable.Range(0, 400).Select(string[] (i) => i < 40 ? ["1", $"{i % 2}"] : ["0", i % 4 == 0 ? "0" : ""])];

        Outcome audit = await AuditAsync(
            new Csv(["alert", "y"], rows), [.. decider, "--label", "y", .. Require(["positive_rate <=", "error <="])]);

        Assert.Equal(40 / 400.0, ValueOf(audit.Expect(0), 0), tolerance: 1e-12);
        Assert.Equal(20 / 130.0, ValueOf(audit, 1), tolerance: 1e-12);
    }

    [Fact]
    public async Task A_models_training_file_is_counted_but_certifies_nothing_under_any_name()
    {
        string model = await TrainAsync(), renamed = _scratch.Write("fresh.csv", Csv.TwoGroups(1000).ToString());

        Outcome refused = await ToolProcess.RunAsync("audit", model, renamed, "--confidence", "0.95");

        Assert.Contains("was trained on these rows", refused.Expect(2).Error);
        (await ToolProcess.RunAsync("audit", model, renamed)).Expect(0);
    }

    [Fact]
    public async Task Copies_of_a_row_count_once_in_a_models_certificate()
    {
        string model = await TrainAsync();
        Csv once = Csv.TwoGroups(4000), copied = once with { Rows = [.. Enumerable.Repeat(once.Rows, 3).SelectMany(rows => rows)] };

        Assert.Equal(await LimitAsync(once), await LimitAsync(copied));

        async Task<double> LimitAsync(Csv table)
        {
            string file = _scratch.Write("audited.csv", table.ToString());
            Outcome audit = await ToolProcess.RunAsync("audit", model, file, "--confidence", "0.95", "--json");
            return (double)audit.Expect(0).Json["requirements"]![0]!["certificate"]!["limit"]!;
        }
    }

    private async Task<string> TrainAsync()
    {
        (await ToolProcess.RunAsync(
            "train", _scratch.Write("history.csv", Csv.TwoGroups(1000).ToString()), "--label", "label", "--model", "linear",
            "--require", "error <= 0.4", "--out", _scratch["out"], "--in-process")).Expect(0);
        return _scratch["out"];
    }

    private static IEnumerable<string> Require(IEnumerable<string> forms) =>
        forms.SelectMany(form => (string[])["--require", $"{form} 0.5"]);

    private static double ValueOf(Outcome audit, int requirement)
    {
        JsonNode measured = audit.Json["requirements"]![requirement]!["train"]!;
        return (double)measured["value"]!;
    }

    private Task<Outcome> AuditAsync(Csv table, params string[] arguments) =>
        ToolProcess.RunAsync(["audit", _scratch.Write("data.csv", table.ToString()), "--json", .. arguments]);
}
