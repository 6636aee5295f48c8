using System.Text;
using System.Text.Json.Nodes;
using DistOpt.Data.Models;

namespace DistOpt.Library.Tests.Models;

/// <summary>The fixture is a tree model of format 2. Each edit gets a new checksum, so that it reaches the checks behind that.</summary>
public sealed class TreeFileTests
{
    private static readonly string FixturePath = Checkout.PathOf("tests/Library.Tests/Fixtures/model-v2-trees.json");
    private static readonly string Fixture = File.ReadAllText(FixturePath);

    // The expected outputs are worked from the fixture's two trees and its head, which doubles the estimate and adds 0.5.
    [Theory]
    [InlineData(60, "nurse", -0.25 + 1 + 0.5)]
    [InlineData(30, "clerk", -0.25 - 1 - 0.125)]
    [InlineData(null, "pilot", -0.25 - 1 + 0.25)]
    public void Version_2_of_a_tree_model_still_decides_the_same(int? age, string job, double estimate)
    {
        Prediction prediction = Classifier.Load(FixturePath).Predict(new Dictionary<string, object?> { ["age"] = age, ["job"] = job });

        double output = (2 * estimate) + 0.5;
        Assert.Equal(output > 0 ? "yes" : "no", prediction.Label);
        Assert.Equal(1 / (1 + Math.Exp(-output)), prediction.Score, 1e-6);
    }

    [Theory]
    [InlineData("[[0,0.5,0],[1,1],[2,1]]", "cycle")]
    [InlineData("[[0,0.5,1],[0,0.5,1],[2,1]]", "cycle")]
    [InlineData("[[0,0.5,3],[1,1],[2,1]]", "outside")]
    [InlineData("[[0,0.5,-7],[1,1],[2,1]]", "outside")]
    [InlineData("[[0,0.5,1],[0,0.5,3],[0,0.5,3],[1,1],[2,1]]", "another parent")]
    [InlineData("[[1,1],[2,1]]", "no split leads to node 1")]
    [InlineData("[[2,0.5,1],[1,1],[2,1]]", "input 2")]
    [InlineData("[[1,[3],1],[1,1],[2,1]]", "no level 3")]
    [InlineData("[[1e30,1]]", "out of range")]
    [InlineData("[]", "from 1 to")]
    public void A_tree_that_is_no_tree_is_refused(string tree, string reason) => Assert.Contains(reason, Refusal(tree));

    [Fact]
    public void A_tree_of_absurd_size_or_depth_is_refused()
    {
        Assert.Contains("4096 leaves", Refusal($"[{string.Join(',', Enumerable.Repeat("[1,1]", 100_000))}]"));
        Assert.Contains("deeper than", Refusal($"[[0,0.5,1],[1,1],{string.Join(',', Deep())},[1,1]]"));

        // Each split's right child is the next split.
        static IEnumerable<string> Deep() => Enumerable.Range(1, 100).Select(split => $"[0,0.5,{(2 * split) + 1}],[1,1]");
    }

    [Fact]
    public void Any_edit_gives_a_working_model_or_a_message()
    {
        string[] values = ["null", "0", "1", "2", "-1", "1e30", "2147483647", "true", "\"\"", "[]", "[[]]", "[1]", "{}"];
        var random = new Random(7);
        int accepted = 0;
        for (int trial = 0; trial < 2000; trial++)
        {
            JsonNode root = JsonNode.Parse(Fixture)!;
            JsonNode[] nodes = [.. Descendants(root["trees"]!)];
            nodes[random.Next(nodes.Length)].ReplaceWith(JsonNode.Parse(values[random.Next(values.Length)]));
            if (Mutation.ValueOrMessage(root.ToJsonString(), text => Load(JsonNode.Parse(text)!)) is { } model)
            {
                accepted++;
                Assert.InRange(model.Predict(new Dictionary<string, object?> { ["age"] = 50, ["job"] = "clerk" }).Score, 0, 1);
            }
        }

        Assert.InRange(accepted, 100, 1900);
    }

    private static IEnumerable<JsonNode> Descendants(JsonNode node) =>
        (node as JsonArray ?? (node as JsonObject)?.Select(pair => pair.Value) ?? [])
            .SelectMany(child => Descendants(child!).Prepend(child!));

    private static string Refusal(string tree)
    {
        JsonNode root = JsonNode.Parse(Fixture)!;
        root["trees"]!["estimates"]![0]!["trees"]![0] = JsonNode.Parse(tree);
        return Assert.Throws<InputException>(() => Load(root)).Message;
    }

    private static Classifier Load(JsonNode root)
    {
        root[ModelChecksum.Key] = ModelChecksum.Of(Encoding.UTF8.GetBytes(root.ToJsonString()));
        return Classifier.Load(new MemoryStream(Encoding.UTF8.GetBytes(root.ToJsonString())));
    }
}
