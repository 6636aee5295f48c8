using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests.Training;

public sealed class TreeTests : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    [Fact]
    public async Task Auto_takes_trees_where_the_label_needs_them_and_otherwise_the_linear_model()
    {
        JsonNode crossed = (await TrainAsync(Crossed(), Parity, "--model", "auto")).Expect(0).Json;
        JsonNode straight = (await TrainAsync(Straight(), "positive_rate <= 0.9", "--model", "auto")).Expect(0).Json;

        Assert.Equal("trees", (string?)crossed["model"]!["kind"]);
        Assert.InRange((double)crossed["objective"]!["validation"]!, 0, 0.15);
        Assert.Equal("linear", (string?)straight["model"]!["kind"]);
    }

    [Theory]
    [InlineData("spider")]
    [InlineData("msvr")]
    public async Task A_papers_method_can_run_the_constrained_part(string method)
    {
        (await TrainAsync(Csv.TwoGroups(4000), Parity, "--model", "trees", "--set", $"method={method}", "--set", "holds_on=training"))
            .Expect(0);

        Recount count = await RecountAsync();
        Assert.InRange(count.Gap("positive_rate", "group"), 0, 0.05);
        Assert.InRange(count.Rate("error"), 0, 0.3);
    }

    [Fact]
    public async Task Missing_cells_categories_and_weights_all_count()
    {
        // The label is 1 where x is missing or the kind is one of three. Among the other rows, the heavier are 0.
        var table = Csv.Of("x,kind,w,label", 3000, random =>
        {
            (bool missing, int kind, bool light) = (random.Next(5) == 0, random.Next(12), random.Next(3) > 0);
            return [missing ? "" : Csv.Normal(random), $"k{kind}", light ? 1 : 10, missing || kind % 4 == 1 || light ? 1 : 0];
        });

        (await TrainAsync(table, "positive_rate <= 1", "--model", "trees", "--set", "data.weight=w")).Expect(0);

        Assert.Equal(
            table.Rows.Select(row => row[0] == "" || row[1] is "k1" or "k5" or "k9" ? "1" : "0"), (await RecountAsync()).Decisions);
    }

    [Fact]
    public async Task A_number_of_trees_and_of_leaves_grows_just_those()
    {
        (await TrainAsync(Crossed(), "positive_rate <= 1", "--set", "model={kind: trees, trees: 7, leaves: 5}")).Expect(0);

        JsonArray trees = JsonNode.Parse(File.ReadAllText(Model))!["trees"]!["estimates"]![0]!["trees"]!.AsArray();
        Assert.Equal(Enumerable.Repeat(9, 7), trees.Select(nodes => nodes!.AsArray().Count));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp")]
    public async Task A_column_of_rare_noise_does_not_cost_the_certificate(string model)
    {
        var table = Csv.Of("x,code,label", 6000, random =>
        {
            int label = random.Next(4) == 0 ? 1 : 0;
            return [Csv.Normal(random, label), $"c{random.Next(900)}", label];
        });

        JsonNode result = (await TrainAsync(table, "recall >= 0.5", "--model", model, "--confidence", "0.95")).Expect(0).Json;

        Assert.Equal("met", (string?)result["status"]);
        Assert.InRange((double)result["objective"]!["validation"]!, 0.2, 0.33);
    }

    [Theory]
    [InlineData(12)]
    [InlineData(60)]
    public async Task A_tiny_table_gives_a_model(int rows)
    {
        var table = Csv.Of("x,same,label", rows, random => random.Next(2) is var label ? [label + random.NextDouble() / 2, 1, label] : []);

        (await TrainAsync(table, "error <= 0.1", OnTrainingRows, "--model", "trees")).Expect(0);

        Assert.InRange((await RecountAsync()).Rate("error"), 0, 0.05);
    }

    private static Csv Crossed() => Csv.Of("x,z,group,label", 3000, random =>
    {
        (double x, double z) = (Csv.Normal(random), Csv.Normal(random));
        return [x, z, random.Next(2) == 0 ? "a" : "b", x * z > 0 ? 1 : 0];
    });

    private static Csv Straight() => Csv.Of("a,b,c,d,label", 1500, random =>
    {
        double[] x = [.. Enumerable.Range(0, 4).Select(_ => Csv.Normal(random))];
        return [x[0], x[1], x[2], x[3], x.Sum() + (0.3 * Csv.Normal(random)) > 0 ? 1 : 0];
    });
}
