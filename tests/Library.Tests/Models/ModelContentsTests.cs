using System.Text;
using DistOpt.Core.Sampling;
using DistOpt.Core.Stratification;
using DistOpt.Core.Trees;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using static System.FormattableString;

namespace DistOpt.Library.Tests.Models;

/// <summary>What a model and the other outputs hold of the training rows.</summary>
public sealed class ModelContentsTests : IDisposable
{
    private const string Header = "x,email,diagnosis,name,mass,g,y\n";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("linear")]
    [InlineData("mlp")]
    [InlineData("trees")]
    public async Task No_output_holds_a_rare_value_and_only_the_model_one_of_under_30_rows(string kind)
    {
        var options = new TrainingOptions
        {
            Label = "y",
            Model = kind,
            Require = ["gap(positive_rate by g) <= 0.3"],
            Holdout = 0.2,
            OutputFolder = _scratch["out"],
        };

        string path = _scratch.Write("a.csv", Header + People(1500, 1));
        Classifier model = (await Trainer.TrainAsync(TabularData.FromFile(path), options)).Model;
        using var onnx = new MemoryStream();
        model.ExportOnnx(onnx);
        var outputs = Directory.GetFiles(_scratch["out"]).ToDictionary(file => Path.GetFileName(file), File.ReadAllText);
        outputs["model.onnx"] = Encoding.Latin1.GetString(onnx.ToArray());

        Assert.All(outputs.Values, text => Assert.DoesNotMatch("(?i)example.org|secret", text));
        Assert.All(["result.json", "report.html", "history.csv"], name => Assert.DoesNotMatch("(?i)person [0-9]", outputs[name]));
        Assert.Contains("person ", outputs["model.json"]);
        Assert.DoesNotContain("email", model.Columns);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(40)]
    public async Task Trees_store_and_demand_only_what_they_read_and_decide_as_was_counted(int trees)
    {
        string rows = People(1500, 2), path = _scratch.Write("a.csv", Header + rows);
        var options = new TrainingOptions
        {
            Label = "y",
            Settings = new Dictionary<string, string> { ["model"] = Invariant($"{{kind: trees, trees: {trees}, leaves: 3}}") },
        };

        TrainingResult result = await Trainer.TrainAsync(TabularData.FromFile(path), options);
        StoredModel stored = ModelFile.Load(new MemoryStream(ModelFile.ToBytes(result.Model.Stored)), "model");
        var model = (TreeModel)stored.Model;
        TreeNode[] splits =
            [.. model.Estimates.SelectMany(estimate => estimate.Trees).SelectMany(tree => tree.Nodes).Where(node => !node.IsLeaf)];
        double error = new Classifier(stored).PredictAll(TabularData.FromFile(path))
            .Zip(rows.Split('\n'), (decision, row) => row.EndsWith(decision.Label, StringComparison.Ordinal) ? 0.0 : 1).Average();

        Assert.Equal(stored.Encoder.ColumnNames.Count, splits.DistinctBy(split => split.Input).Count());
        Assert.Equal(
            stored.Encoder.Texts.Sum(column => column.Levels.Count),
            splits.SelectMany(split => split.LeftLevels.Bins.Select(level => (split.Input, level))).Distinct().Count());
        Assert.InRange(stored.Encoder.ColumnNames.Count, 1, trees == 1 ? 3 : 5);
        Assert.Equal(result.TrainObjective!.Value, error, 1e-12);
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task A_model_knows_each_training_file_however_it_is_saved_and_no_other(string kind)
    {
        (string first, string second) = (People(400, 3), People(300, 4));
        _scratch.Write("parts/1.csv", Header + first);
        _scratch.Write("parts/2.csv", Header + second);
        var options = new TrainingOptions { Label = "y", Model = kind, Holdout = 0.2 };
        byte[] file = ModelFile.ToBytes((await Trainer.TrainAsync(TabularData.FromFile(_scratch["parts"]), options)).Model.Stored);
        StoredModel model = ModelFile.Load(new MemoryStream(file), "model");
        bool Knows(string text)
        {
            var plan = new IngestPlan(new DataSpec([_scratch.Write("audited.csv", text)], "y"), new StratificationKeys([], [], []))
            {
                Encoder = model.Encoder,
                Classes = model.Classes,
            };
            return model.WasTrainedOn(Ingest.Run(plan, _scratch[Guid.NewGuid().ToString()], default));
        }

        Assert.True(Knows(Header + second));
        Assert.True(Knows((Header + first + People(100, 5)).Replace(',', '\t')));
        Assert.False(Knows(Header + People(400, 5)));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("classes-trees")]
    public void An_outcome_model_is_stored_beside_the_one_that_decides(string fixture)
    {
        string folder = Checkout.PathOf("tests/Library.Tests/Fixtures/models-v2");
        StoredModel model = ModelFile.Load(Path.Combine(folder, $"{fixture}.json"));
        model = model with { Outcome = (model.Model as TreeModel)?.Outcome ?? model.Model };

        StoredModel read = ModelFile.Load(new MemoryStream(ModelFile.ToBytes(model)), "model");

        Assert.Equal(Scores(model), Scores(read));
        Assert.InRange(Scores(read).Distinct().Count(), 5, int.MaxValue);

        IEnumerable<float> Scores(StoredModel stored) => new Classifier(stored with { Model = stored.Outcome!, Outcome = null })
            .PredictAll(TabularData.FromFile(Path.Combine(folder, "new.csv"))).Select(row => row.Score);
    }

    // Each of 80 people has about 19 rows, and decides the label together with x.
    private static string People(int count, ulong seed)
    {
        var random = new CounterRng(seed);
        return string.Concat(Enumerable.Range(0, count).Select(row =>
        {
            (double x, int person) = (random.Normal(), random.Below(80));
            string diagnosis = row is 3 or 4 or 5 ? (row == 3 ? "Secret disease" : "secret disease") : row % 2 == 0 ? "flu" : "cold";
            string mass = row == 7 ? "secret" : Invariant($"{random.Uniform():F3}"), email = $"p{random.Below(1100)}@example.org";
            int label = x + (person % 4 == 0 ? 3 : -1) + random.Normal() > 0 ? 1 : 0;
            return Invariant($"{x:F3},{email},{diagnosis},person {person},{mass},{"ab"[random.Below(2)]},{label}\n");
        }));
    }
}
