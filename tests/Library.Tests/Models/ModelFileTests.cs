using System.Text;
using System.Text.Json.Nodes;
using DistOpt.Core.Models;
using DistOpt.Core.Results;
using DistOpt.Data.Models;

namespace DistOpt.Library.Tests.Models;

public sealed class ModelFileTests
{
    private static readonly string[] Fixtures = ["linear", "perceptron", "sparse"];

    public static TheoryData<string> FixtureNames => [.. Fixtures];

    // The expected outputs are worked by hand from the weights in the fixtures.
    [Fact]
    public void Version_1_of_a_linear_model_still_decides_the_same()
    {
        Classifier model = Classifier.Load(PathOf("linear"));

        Assert.Equal(["gap(positive_rate by sex) <= 0.02"], model.Requirements);
        AssertDecides(model, "yes", Sigmoid((0.5 * (60 - 40) / 10) + 2 - 0.25), ("age", 60), ("job", "nurse"));
        AssertDecides(model, "no", Sigmoid(-1 - 0.25), ("age", null), ("job", "pilot"));
    }

    [Fact]
    public void Version_1_of_a_perceptron_still_decides_the_same()
    {
        Classifier model = Classifier.Load(PathOf("perceptron"));

        AssertDecides(model, "late", Math.Exp(2) / (1 + Math.Exp(0.5) + Math.Exp(2)), ("opened", new DateOnly(1970, 1, 15)));
        AssertDecides(model, "early", Math.Exp(3) / (Math.Exp(3) + Math.Exp(0.5) + 1), ("opened", "1970-01-05"));
    }

    [Fact]
    public void Version_1_of_a_sparse_model_still_decides_the_same()
    {
        Classifier model = Classifier.Load(PathOf("sparse"));

        AssertDecides(model, "+1", Sigmoid(-1 + (3 * 8 / 4.0) - 0.5), ("3", 1), ("70000", 8), ("5", 9));
        AssertDecides(model, "-1", Sigmoid(-1 - 0.5), ("3", 1));
    }

    [Fact]
    public void A_model_keeps_its_status_and_warns_unless_it_met()
    {
        StoredModel old = Read(Text("linear"));
        StoredModel Saved(JobStatus status) => ModelFile.Load(new MemoryStream(ModelFile.ToBytes(old with { Status = status })), "m");

        Assert.Null(old.StatusWarning);
        Assert.Null(Saved(JobStatus.Met).StatusWarning);
        Assert.All(
            [JobStatus.Missed, JobStatus.Unproven, JobStatus.Uncertified],
            status => Assert.Equal((status, "model-not-met"), (Saved(status).Status, Saved(status).StatusWarning?.Code)));
    }

    [Fact]
    public void Every_float_comes_back_with_the_same_bits()
    {
        StoredModel model = Read(Text("linear"));
        var shape = new Architecture(model.Encoder.Layout.Features, [3000], 2);
        var random = new Random(4);
        float[] weights =
            [.. Enumerable.Range(0, shape.Parameters).Select(_ => BitConverter.Int32BitsToSingle((int)random.NextInt64()))
            .Select(value => float.IsFinite(value) ? value : float.Epsilon)];

        StoredModel read = Read(Encoding.UTF8.GetString(ModelFile.ToBytes(model with { Model = new Network(shape, weights) })));

        Assert.Equal(
            weights.Select(BitConverter.SingleToInt32Bits), ((Network)read.Model).Parameters.Select(BitConverter.SingleToInt32Bits));
    }

    [Theory]
    [MemberData(nameof(FixtureNames))]
    public void Line_ends_marks_and_formatting_do_no_harm(string fixture)
    {
        string text = Text(fixture);
        byte[][] copies =
        [
            Encoding.UTF8.GetBytes("\uFEFF" + text.Replace("\n", "\r\n")),
            Encoding.Unicode.GetBytes("\uFEFF" + text),
            Encoding.UTF8.GetBytes(JsonNode.Parse(text)!.ToJsonString()),
            Encoding.UTF8.GetBytes(text.Replace("0.5]", "5.0e-1]")),
        ];

        Assert.All(
            copies,
            copy => Assert.Equal(ModelFile.ToBytes(Read(text)), ModelFile.ToBytes(ModelFile.Load(new MemoryStream(copy), "m"))));
    }

    [Theory]
    [InlineData("0.5]", "0.6]", "altered")]
    [InlineData("<= 0.02", "<= 0.01", "altered")]
    [InlineData("\"nurse\"", "\"Nurse\"", "altered")]
    [InlineData("\"checksum\"", "\"sum\"", "altered")]
    [InlineData("\"version\": 1", "\"version\": 4", "newer DistOpt")]
    [InlineData("distopt-model", "other", "not a DistOpt model")]
    public void An_altered_or_newer_file_is_refused(string old, string edit, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Read(Text("linear").Replace(old, edit))).Message);

    [Fact]
    public void A_file_cut_anywhere_is_refused()
    {
        string text = Text("linear").TrimEnd();

        Assert.All(Enumerable.Range(0, text.Length), length => Assert.Throws<InputException>(() => Read(text[..length])));
        Assert.Contains("cut short", Assert.Throws<InputException>(() => Read(text[..^20])).Message);
    }

    [Theory]
    [MemberData(nameof(FixtureNames))]
    public void Damage_never_changes_a_model_unnoticed(string fixture)
    {
        string text = Text(fixture);
        var random = new Random(5);
        for (int trial = 0; trial < 3000; trial++)
        {
            string damaged = Mutation.Of(text, ["0", "-", "\"", "\\ud800", "[", "]", ",", "e99", " "], random);
            if (Mutation.ValueOrMessage(damaged, Read) is { } model)
            {
                Assert.Equal(ModelFile.ToBytes(Read(text)), ModelFile.ToBytes(model));
            }
        }
    }

    // With its checksum made anew, a file gets past the first guard and tries all the others.
    [Theory]
    [MemberData(nameof(FixtureNames))]
    public void Any_well_sealed_document_gives_a_working_model_or_a_message(string fixture)
    {
        string[] values =
            ["null", "0", "-1", "1e30", "1e300", "2147483647", "true", "\"\"", "\"age\"", "[]", "[[]]", "[[[\"x\"]]]", "{}"];
        var random = new Random(6);
        int accepted = 0;
        for (int trial = 0; trial < 3000; trial++)
        {
            JsonNode root = JsonNode.Parse(Text(fixture))!;
            JsonNode[] nodes = [.. Descendants(root)];
            JsonNode victim = nodes[random.Next(nodes.Length)];
            victim.ReplaceWith(random.Next(3) == 0
                ? nodes[random.Next(nodes.Length)].DeepClone()
                : JsonNode.Parse(values[random.Next(values.Length)]));
            root[ModelChecksum.Key] = ModelChecksum.Of(Encoding.UTF8.GetBytes(root.ToJsonString()));
            if (Mutation.ValueOrMessage(root.ToJsonString(), text => DecideBlankRow(Read(text))) is { } decisions)
            {
                accepted++;
                Assert.InRange(Assert.Single(decisions).Score, 0, 1);
            }
        }

        Assert.InRange(accepted, 100, 2900);
    }

    private static Prediction[] DecideBlankRow(StoredModel model)
    {
        string[] columns = [.. model.Encoder.ColumnNames, "3"];
        return [.. new Classifier(model).PredictAll(TabularData.FromRows(columns, [new object?[columns.Length]]))];
    }

    private static IEnumerable<JsonNode> Descendants(JsonNode node) =>
        (node as JsonArray ?? (node as JsonObject)?.Select(pair => pair.Value) ?? [])
            .SelectMany(child => Descendants(child!).Prepend(child!));

    private static void AssertDecides(Classifier model, string label, double score, params (string, object?)[] row)
    {
        Prediction prediction = model.Predict(row.ToDictionary());

        Assert.Equal(label, prediction.Label);
        Assert.Equal(score, prediction.Score, 1e-6);
    }

    private static double Sigmoid(double output) => 1 / (1 + Math.Exp(-output));

    private static string PathOf(string fixture) => Checkout.PathOf($"tests/Library.Tests/Fixtures/model-v1-{fixture}.json");

    private static string Text(string fixture) => File.ReadAllText(PathOf(fixture));

    private static StoredModel Read(string text) => ModelFile.Load(new MemoryStream(Encoding.UTF8.GetBytes(text)), "model.json");
}
