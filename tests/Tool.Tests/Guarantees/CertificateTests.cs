using System.Text.Json.Nodes;
using DistOpt.Core.Certificates;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Guarantees;

public sealed class CertificateTests(ITestOutputHelper log) : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.1";
    private const string Cap = "false_positive_rate <= 0.05";

    [Theory]
    [InlineData(58, 3, "uncertified")]
    [InlineData(59, 0, "met")]
    public async Task Training_needs_59_negatives_among_the_rows_set_aside(int negatives, int exitCode, string status)
    {
        int left = negatives;
        Csv table = Csv.Of("x,label", 600, _ => [0, 1])
            .With("label", (row, _) => (IsSetAside(row) ? left-- > 0 : row % 2 == 0) ? "0" : "1");
        table = table.With("x", (row, _) => table.Rows[row][1] == "1" ? $"5.{row}" : $"-5.{row}");

        JsonNode result = (await TrainAsync(table, Cap, "--confidence", "0.95")).Expect(exitCode).Json;

        Assert.Equal(status, (string?)result["status"]);
        Assert.Equal(negatives, (int?)result["requirements"]![0]!["certification"]!["rows"]);
        Assert.Equal(exitCode == 3, ((string?)CertificateOf(result)["reason"])?.Contains("59 are needed") == true);
    }

    [Theory]
    [InlineData(58, 0, 3)]
    [InlineData(58, 1, 3)]
    [InlineData(58, 9, 3)]
    [InlineData(59, 0, 0)]
    public async Task So_does_an_audit(int negatives, int mistakes, int exitCode)
    {
        Csv table = Csv.Of("decided,label", 100, _ => [1, 1])
            .With("label", (row, _) => row < negatives ? "0" : "1")
            .With("decided", (row, _) => row >= mistakes && row < negatives ? "0" : "1");

        JsonNode certificate = CertificateOf((await AuditAsync(table, Cap, "--confidence", "95%")).Expect(exitCode).Json);

        Assert.Equal(exitCode == 0, (bool?)certificate["certified"]);
        Assert.Equal(exitCode == 3, ((string?)certificate["reason"])?.Contains(" 59 are needed") == true);
        Assert.Equal(ClopperPearson.Upper(mistakes, negatives, 0.05), (double)certificate["limit"]!, tolerance: 1e-9);
    }

    [Fact]
    public async Task The_rows_set_aside_only_pick_a_model_of_the_sequence_and_an_audit_of_them_agrees()
    {
        var table = Csv.TwoGroups(8000);
        JsonNode trained = (await TrainAsync(table, Parity, "--confidence", "0.95")).Expect(0).Json;
        string aside =
            Scratch.Write("aside.csv", (table with { Rows = [.. table.Rows.Where((_, row) => IsSetAside(row))] }).ToString());
        JsonNode audited = (await ToolProcess.RunAsync("audit", Model, aside, "--confidence", "0.95", "--json")).Expect(0).Json;

        // Rows that refute every model leave the safest, whatever else they hold.
        (byte[] first, byte[] second) = (await RefutedAsync(everyOtherLabel: "0"), await RefutedAsync(everyOtherLabel: "1"));

        Assert.Equal(0.1, (double)CertificateOf(trained)["limit"]!);
        Assert.InRange((double)CertificateOf(audited)["limit"]!, 0.05, 0.1);
        Assert.Equal(first, second);

        async Task<byte[]> RefutedAsync(string everyOtherLabel)
        {
            Csv altered = table.With("x", (row, x) => IsSetAside(row) ? table.Rows[row][3] == "a" ? "99" : "-99" : x)
                .With("kind", (row, kind) => IsSetAside(row) ? "new" : kind)
                .With("label", (row, label) => IsSetAside(row) && row % 2 == 0 ? everyOtherLabel : label);
            JsonNode again = (await TrainAsync(altered, Parity, "--confidence", "0.95")).Expect(3).Json;
            Assert.Equal("uncertified", (string?)again["status"]);
            return File.ReadAllBytes(Model);
        }
    }

    [Fact]
    public async Task A_group_with_no_rows_set_aside_is_not_certified()
    {
        int left = 40;
        Csv table = Csv.TwoGroups(4000).With("group", (row, group) => !IsSetAside(row) && left-- > 0 ? "rare" : group);

        JsonNode result = (await TrainAsync(table, "each(error by group) <= 0.6", "--confidence", "0.95")).Expect(3).Json;

        Assert.Equal("uncertified", (string?)result["status"]);
        Assert.Null(CertificateOf(result)["limit"]);
        Assert.Equal("rare", (string?)Assert.Single(CertificateOf(result)["shortfalls"]!.AsArray())!["group"]);
    }

    [Fact]
    public async Task A_table_too_small_to_set_any_row_aside_is_uncertified()
    {
        int seed = Enumerable.Range(0, 1000).First(seed => !Enumerable.Range(0, 4).Any(row => IsSetAside(row, seed)));

        Outcome trained = await TrainAsync(
            Csv.Parse("x,label\n1,0\n2,0\n8,1\n9,1\n"), "error <= 0.3", "--confidence", "0.95", "--seed", $"{seed}");

        Assert.Equal("uncertified", (string?)trained.Expect(3).Json["status"]);
    }

    [Theory]
    [InlineData("log_loss <= 0.6", "seed=0", "unbounded")]
    [InlineData(Cap, "data.weight=z", "weighted by 'z'")]
    public async Task What_the_mathematics_does_not_cover_is_refused(string rule, string setting, string why)
    {
        Assert.Contains(
            why, (await TrainAsync(Csv.TwoGroups(200), rule, "--confidence", "0.95", "--set", setting)).Expect(2).Error);
        Assert.False(Directory.Exists(Out));
    }

    [Fact]
    public async Task A_weight_counts_as_that_many_copies_and_zero_as_none()
    {
        Csv weighted = Csv.Of("decided,old,group,weight,label", 300, random =>
            [random.Next(2), random.Next(2), random.Next(3), 3 * random.Next(3) / 2, random.Next(2)]);
        Csv copied = Copies(weighted, column: 3);
        string[] more =
            ["--require", "gap(recall by group) <= 1", "--require", "churn(old) <= 1", "--require", "regression(old) <= 1"];

        double[] byWeight = Values(await AuditAsync(weighted, "precision >= 0", [.. more, "--weight", "weight"]));

        Assert.Equal(Values(await AuditAsync(copied, "precision >= 0", more)), byWeight);
        Assert.NotEqual(Values(await AuditAsync(weighted, "precision >= 0", more)), byWeight);
        Assert.Equal(copied.Rows.Average(row => row[1] == row[4] && row[0] != row[4] ? 1.0 : 0), byWeight[3], tolerance: 1e-12);
        Assert.Contains(
            "weighted by", (await AuditAsync(weighted, Cap, "--weight", "weight", "--confidence", "0.9")).Expect(2).Error);

        static double[] Values(Outcome audit) =>
            [.. audit.Expect(0).Json["requirements"]!.AsArray().Select(found => (double)found!["train"]!["value"]!)];
    }

    [Fact]
    public async Task Training_with_weights_meets_the_bound_on_the_copies_that_they_stand_for()
    {
        Csv table = Csv.TwoGroups(3000);
        table = table.With("kind", (row, _) => row % 10 == 0 ? "0" : table.Rows[row][0].StartsWith('1') ? "3" : "1");
        (await TrainAsync(table, Cap, "--set", "data.weight=kind", "--set", "holds_on=training", "--maximize", "recall")).Expect(0);

        Csv copied = Copies(table, column: 2);
        Recount count = await Recount.OfAsync(Out, Scratch.Write("copies.csv", copied.ToString()));

        Assert.InRange(count.Rate("false_positive_rate"), 0.04, 0.05);
    }

    [Fact]
    public Task Adult_is_certified_at_little_cost() => CheckAdultAsync(0.05, seeds: 2, leastCertified: 2, mostError: 0.147);

    [Theory]
    [InlineData(0.05, 0.146)]
    [InlineData(0.03, 0.155)]
    [Trait("Category", "Long")]
    public Task Adult_is_certified_for_nine_seeds_in_ten(double gap, double mostError) => CheckAdultAsync(gap, 10, 9, mostError);

    [Fact]
    public async Task German_credit_is_too_small_and_says_by_how_much()
    {
        string train = Checkout.PublicData("tables/german-train.csv");

        JsonNode result = (await TrainPublicAsync(
            train, "risk", "good", "gap(positive_rate by sex) <= 0.05", "--confidence", "0.95")).Expect(3).Json;

        JsonNode smallest = CertificateOf(result)["shortfalls"]![0]!;
        Assert.Equal(("uncertified", "female"), ((string?)result["status"], (string?)smallest["group"]));

        // Even with no gap, rates near 0.7 and 2.2 men to a woman take 1.645² × 0.21 × (1 + 1 / 2.2) / 0.05² women.
        Assert.InRange((long)smallest["needed"]!, 330, long.MaxValue);
    }

    [Fact]
    public async Task A_retrained_model_keeps_its_churn_within_bounds_and_beats_the_old_one()
    {
        string train = Checkout.PublicData("tables/adult-train.csv");
        (await TrainPublicAsync(
            train, "income", ">50K", "error <= 1", "--set",
            "data.features=[age, education_num, hours_per_week, marital_status]")).Expect(0);
        Recount old = await Recount.OfAsync(Out, train, "income", ">50K");
        var adult = Csv.Parse(File.ReadAllText(train));
        string[][] rows = [.. adult.Rows.Zip(old.Decisions, string[] (row, decided) => [.. row, decided])];
        File.WriteAllText(Data, new Csv([.. adult.Header, "old"], rows).ToString());

        (await TrainPublicAsync(Data, "income", ">50K", "churn(old) <= 0.02")).Expect(0);

        Recount retrained = await Recount.OfAsync(Out, train, "income", ">50K");
        double churn = old.Decisions.Zip(retrained.Decisions).Average(pair => pair.First == pair.Second ? 0.0 : 1);
        log.WriteLine($"churn {churn:0.0000}, error {retrained.Rate("error"):0.0000} against {old.Rate("error"):0.0000}");
        Assert.InRange(churn, 0, 0.02);
        Assert.InRange(retrained.Rate("error"), 0, old.Rate("error") - 0.005);
    }

    private static bool IsSetAside(int row, int seed = 0) =>
        new Partition((ulong)seed, 0, Certification.Share).Of(row) == Part.Certification;

    private static Csv Copies(Csv table, int column) =>
        table with { Rows = [.. table.Rows.SelectMany(row => Enumerable.Repeat(row, row[column][0] - '0'))] };

    private static JsonNode CertificateOf(JsonNode result) => result["requirements"]![0]!["certificate"]!;

    private async Task CheckAdultAsync(double gap, int seeds, int leastCertified, double mostError)
    {
        (string train, string test) = (Checkout.PublicData("tables/adult-train.csv"), Checkout.PublicData("tables/adult-test.csv"));
        List<(bool Certified, double Error)> runs = [];
        for (int seed = 0; seed < seeds; seed++)
        {
            string rule = FormattableString.Invariant($"gap(positive_rate by sex) <= {gap}");
            Outcome trained = await TrainPublicAsync(train, "income", ">50K", rule, "--confidence", "0.95", "--seed", $"{seed}");
            Recount count = await Recount.OfAsync(Out, test, "income", ">50K");
            runs.Add((trained.ExitCode == 0, count.Rate("error")));
            log.WriteLine($"seed {seed}: {trained.Json["status"]}, gap {count.Gap("positive_rate", "sex"):F4}, error {runs[^1].Error:F4}");
        }

        Assert.InRange(runs.Count(run => run.Certified), leastCertified, seeds);
        Assert.InRange(runs.Average(run => run.Error), 0, mostError);
    }

    private Task<Outcome> TrainPublicAsync(string table, string label, string positive, string rule, params string[] more) =>
        ToolProcess.RunAsync(
        ["train", table, "--label", label, "--positive", positive, "--require", rule,
            "--out", Out, "--in-process", "--json", .. more]);

    private Task<Outcome> AuditAsync(Csv table, string rule, params string[] more) => ToolProcess.RunAsync(
        ["audit", Scratch.Write("audited.csv", table.ToString()), "--decision", "decided", "--label", "label",
            "--require", rule, "--json", .. more]);
}
