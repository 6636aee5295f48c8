using System.Text.Json.Nodes;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>Holding out by a slice, and keeping one person's rows on one side of every split.</summary>
public sealed class SplitTests
{
    private const int People = 400;
    private const int Visits = 8;
    private const string EachPerson = "each(error by name) <= 1";

    // A person's features never change, and the label is a coin toss: it can be memorised, but not learnt. Rows come visit by visit.
    private static readonly Csv Visitors = Repeat(
        Csv.Of("x,z,label", People, random => [Csv.Normal(random), Csv.Normal(random), random.Next(2)]));

    private static TrainingOptions Options => new() { Label = "label", Features = ["x", "z"], Entity = "person" };

    [Fact]
    public async Task Rows_held_out_by_date_are_tested_on_and_have_no_part_in_the_model()
    {
        Csv table = Applicant.Table(2000);
        bool[] isLate = [.. table["applied"].Select(day => string.CompareOrdinal(day, "2024-07-01") >= 0)];
        var options = new TrainingOptions { Label = "label", Features = ["x", "age", "job"], HoldoutWhere = "applied >= \"2024-07-01\"" };

        TrainingResult result = await Trainer.TrainAsync(DataOf(table), options);
        TrainingResult altered = await Trainer.TrainAsync(DataOf(table.With("x", (i, x) => isLate[i] ? "99" : x)), options);

        Prediction[] predictions = [.. result.Model.PredictAll(DataOf(table))];
        Applicant[] late = [.. Applicant.Read(table, predictions.Select(row => row.Label)).Where((_, i) => isLate[i])];
        Assert.Equal(late.Length, (int)JsonNode.Parse(result.ToJson())!["data"]!["testRows"]!);
        Assert.Equal(Definitions.Error(late), result.TestObjective!.Value, tolerance: 1e-9);
        Assert.Equal(predictions, altered.Model.PredictAll(DataOf(table)));
    }

    [Fact]
    public async Task Each_person_trains_or_is_tested_with_all_rows_or_certifies_with_one()
    {
        JsonNode result = await TrainAsync(Options with { Holdout = 0.25, Confidence = 0.9, Require = [EachPerson] });

        Dictionary<string, int> train = RowsOf(result, "train"), test = RowsOf(result, "test"), aside = RowsOf(result, "certification");
        Assert.Equal(Visitors["name"].Distinct().Order(), train.Keys.Concat(test.Keys).Concat(aside.Keys).Order());
        Assert.Equal([Visits], train.Values.Concat(test.Values).Distinct());
        Assert.Equal([1], aside.Values.Distinct());
        Assert.InRange(test.Count, 0.18 * People, 0.32 * People);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_person_with_test_rows_gives_no_training_rows(bool fromAnotherTable)
    {
        // The last visits of the first hundred people.
        Csv test = Visitors with { Rows = Visitors.Rows[^People..][..100] };
        TrainingOptions options = fromAnotherTable
            ? Options with { Test = DataOf(test) }
            : Options with { HoldoutWhere = $"visit == {Visits - 1} and person < 100" };

        JsonNode result = await TrainAsync(options with { Require = [EachPerson] });

        Assert.Equal(test["name"].Order(), RowsOf(result, "test").Keys.Order());
        Assert.Equal(Visitors["name"].Except(test["name"]).Order(), RowsOf(result, "train").Keys.Order());
        Assert.Contains(result["warnings"]!.AsArray(), warning => ((string)warning!).Contains(fromAnotherTable ? "800" : "700"));
    }

    [Fact]
    public async Task Validation_does_not_reward_memorising_people()
    {
        TrainingOptions trees = Options with { Model = "trees" };

        TrainingResult byPerson = await Trainer.TrainAsync(DataOf(Visitors), trees);
        TrainingResult byCopies = await Trainer.TrainAsync(DataOf(Visitors), trees with { Entity = null });
        TrainingResult byRow = await Trainer.TrainAsync(DataOf(Visitors), trees with { Entity = "row" });

        Assert.InRange(byPerson.ValidationObjective!.Value, 0.4, 0.6);
        Assert.InRange(byCopies.ValidationObjective!.Value, 0.4, 0.6);
        Assert.InRange(byRow.ValidationObjective!.Value, 0, 0.25);
    }

    [Theory]
    [InlineData("visit > 99", null, "there are no test rows")]
    [InlineData("visit >= 0", null, "Narrow data.holdout")]
    [InlineData("visit == 7", "person", "'person' stay together")]
    [InlineData("vizit == 7", null, "'visit'")]
    public async Task A_slice_that_cannot_split_the_rows_is_refused_with_the_cause(string slice, string? entity, string cause)
    {
        TrainingOptions options = Options with { HoldoutWhere = slice, Entity = entity };

        Assert.Contains(cause, (await Assert.ThrowsAsync<InputException>(() => TrainAsync(options))).Message);
    }

    private static Csv Repeat(Csv people) => new(
        [.. people.Header, "person", "name", "visit", "row"],
        [.. Enumerable.Range(0, Visits)
            .SelectMany(visit => people.Rows.Select(string[] (row, i) => [.. row, $"{i}", $"p{i}", $"{visit}", $"{i}-{visit}"]))]);

    private static TabularData DataOf(Csv table) => TabularData.FromRows(table.Header, table.Rows);

    private static async Task<JsonNode> TrainAsync(TrainingOptions options) =>
        JsonNode.Parse((await Trainer.TrainAsync(DataOf(Visitors), options)).ToJson())!;

    private static Dictionary<string, int> RowsOf(JsonNode result, string part) => result["requirements"]![0]![part]!["groups"]!.AsArray()
        .Where(group => (int)group!["rows"]! > 0).ToDictionary(group => (string)group!["name"]!, group => (int)group!["rows"]!);
}
