using System.Text.Json.Nodes;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>About one row in a hundred is positive, so a useful model gives nearly every row the same answer.</summary>
public sealed class RarePositivesTests : TrainingTest
{
    private static readonly Csv Table = Csv.Of("a,b,c,label", 8000, random =>
    {
        int label = random.Next(100) == 0 ? 1 : 0;
        return [Csv.Normal(random, 2.2 * label), Csv.Normal(random, 1.5 * label), Csv.Normal(random), label];
    });

    private static readonly double Positives = Table["label"].Average(label => label == "1" ? 1.0 : 0);

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task The_best_auc_flags_as_many_rows_as_are_positive_and_shows_its_rates(string model)
    {
        File.WriteAllText(Data, Table.ToString());

        Outcome trained = await ToolProcess.RunAsync(
            "train", Data, "--label", "label", "--maximize", "auc", "--model", model, "--out", Out, "--in-process");

        Recount recount = await RecountAsync();
        Assert.InRange(recount.Rate("positive_rate"), 0.75 * Positives, 1.25 * Positives);
        Assert.InRange(recount.Rate("precision"), 0.4, 1);
        JsonArray rates = JsonNode.Parse(File.ReadAllText(Path.Combine(Out, "result.json")))!["rates"]!.AsArray();
        Assert.Equal(["positive_rate", "error", "precision", "recall", "auc"], rates.Select(rate => (string)rate!["name"]!));
        Assert.All(rates.SkipLast(1), rate =>
        {
            string name = (string)rate!["name"]!;
            Assert.Equal(recount.Rate(name), (double)rate["train"]!, tolerance: 1e-9);
            Assert.Matches(FormattableString.Invariant($"\n{name} +{recount.Rate(name):0.0000}"), trained.Expect(0).Output);
        });
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task Under_a_recall_floor_it_flags_few_more_than_it_must(string model)
    {
        (await TrainAsync(Table, "recall >= 0.8", "--maximize", "auc", "--model", model)).Expect(0);

        Recount recount = await RecountAsync();
        Assert.InRange(recount.Rate("recall"), 0.8, 1);
        Assert.InRange(recount.Rate("positive_rate"), Positives, 0.1);
    }

    [Theory]
    [InlineData("linear", "recall", "precision >= 0.7")]
    [InlineData("trees", "recall", "precision >= 0.7")]
    [InlineData("linear", "true_negative_rate", "recall >= 0.6")]
    public async Task A_model_that_finds_them_is_not_called_nearly_constant(string model, string objective, string rule)
    {
        Outcome trained = (await TrainAsync(Table, rule, OnTrainingRows, "--maximize", objective, "--model", model)).Expect(0);

        Assert.InRange((await RecountAsync()).Rate("recall"), 0.2, 1);
        Assert.DoesNotContain("nearly-constant", Codes(trained));
    }

    [Fact]
    public async Task One_that_finds_hardly_any_is() =>
        Assert.Contains("nearly-constant", Codes(await TrainAsync(Table, "positive_rate <= 0.0003", "--maximize", "recall")));

    private static IEnumerable<string> Codes(Outcome trained) => trained.Json["warningCodes"]!.AsArray().Select(code => (string)code!);
}
