using System.Text.Json;
using DistOpt.Core.Models;
using DistOpt.Core.Rows;
using DistOpt.Core.Trees;
using DistOpt.Data.Features;
using DistOpt.Data.Jobs;
using DistOpt.Data.Onnx;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Models;

/// <summary>
/// A tree model in a model file: its inputs, an ensemble for each estimate, and the head's weights. <see cref="TreeJson"/> has the
/// form of one tree.
/// </summary>
internal sealed class TreeFormat : ModelFormat
{
    private const long MostNodes = 50_000_000;
    private const int MostEstimates = 1 << 14;

    public override string Key => "trees";

    public override long EstimateBytes(Model model) => 32 * ((TreeModel)model).Estimates.Sum(estimate => estimate.Nodes);

    public override (string Outputs, string? Outcome) AddToGraph(OnnxGraph graph, OnnxInputs inputs, StoredModel stored)
    {
        var model = (TreeModel)stored.Model;
        string estimates = new TreeGraph(graph, inputs, model).Estimates();
        return (
            NetworkGraph.Layer(graph, estimates, model.Head, 0),
            stored.Outcome is null ? null : graph.Node("Slice", [estimates, graph.Axis(0), graph.Axis(model.Outputs), graph.Axis(1)]));
    }

    // The outcome's trees are the model's own first estimates, so a flag is enough.
    public override void WriteOutcome(Utf8JsonWriter json, Model outcome, FeatureEncoder encoder) => json.WriteBooleanValue(true);

    public override Model ReadOutcome(JsonElement json, Model model, FeatureEncoder encoder, int classes) =>
        json.GetBoolean() && model is TreeModel trees && trees.Estimates.Length >= trees.Outputs
            ? trees.Outcome
            : throw TreeJson.Damaged("the estimates do not hold the outcome's");

    public override void Write(Utf8JsonWriter json, Model model, FeatureEncoder encoder)
    {
        var trees = (TreeModel)model;
        FeatureSchema schema = FeatureSchemas.Of(encoder);
        json.WriteStartObject();
        json.WriteObjects("inputs", trees.Inputs, input =>
        {
            // The name is for people.
            json.WriteString("name", FeatureSchemas.ColumnName(encoder, input.ColumnIn(schema)));
            json.WriteNumber("column", input.ColumnIn(schema));
            if (input.Kind == InputKind.Category)
            {
                json.WriteLine("levels", input.Levels.Select(feature => feature - schema.FirstLevel(input.Index)));
            }
        });
        json.WriteObjects("estimates", trees.Estimates, estimate =>
        {
            json.WriteNumber("bias", estimate.Bias);
            json.WriteIfGiven("addend", estimate.Addend);
            json.WriteList("trees", estimate.Trees, tree => TreeJson.Write(json, tree, trees.Inputs));
        });
        json.WriteLine("head", trees.Head.Parameters.Select(weight => weight + 0f));
        json.WriteEndObject();
    }

    protected override Model Read(JsonElement json, FeatureEncoder encoder, int classes)
    {
        JsonElement estimates = json.GetProperty("estimates");
        long nodes = estimates.EnumerateArray()
            .Sum(estimate => estimate.GetProperty("trees").EnumerateArray().Sum(tree => (long)tree.GetArrayLength()));
        if (estimates.GetArrayLength() is 0 or > MostEstimates || nodes > MostNodes)
        {
            throw TreeJson.Damaged($"a model has from 1 to {MostEstimates} estimates, and at most {MostNodes} nodes");
        }

        FeatureSchema schema = FeatureSchemas.Of(encoder);
        TreeInput[] inputs = json.List("inputs", input => ReadInput(input, schema));
        int[] features = [.. inputs.SelectMany(input => input.Kind == InputKind.Category ? input.Levels : [input.Index])];
        if (features.Distinct().Count() < features.Length)
        {
            throw TreeJson.Damaged("two inputs read one number or one level");
        }

        Ensemble[] ensembles = json.List("estimates", estimate =>
            new Ensemble(TreeJson.ReadValue(estimate.GetProperty("bias")), estimate.List("trees", tree => TreeJson.Read(tree, inputs)))
            {
                Addend = !estimate.TryGetProperty("addend", out JsonElement addend) ? null
                    : inputs.ElementAtOrDefault(addend.GetInt32()) is { Kind: InputKind.Number, MissingFeature: < 0 } ? addend.GetInt32()
                    : throw TreeJson.Damaged("an estimate adds an input that is no number"),
            });
        var head = new Architecture(ensembles.Length, [], classes);
        float[] weights = json.List("head", TreeJson.ReadValue);
        return weights.Length == head.Parameters
            ? new TreeModel(encoder.Layout, inputs, ensembles, new Network(head, weights))
            : throw TreeJson.Damaged("the head does not fit the estimates and the classes");
    }

    private static TreeInput ReadInput(JsonElement json, FeatureSchema schema)
    {
        int column = json.GetProperty("column").GetInt32(), coded = column - schema.Numbers, sparse = coded - schema.Layout.Coded;
        if (column < 0 || sparse >= schema.Layout.Features - schema.FirstSparse)
        {
            throw TreeJson.Damaged($"an input reads column {column}, which the encoder lacks");
        }

        if (coded < 0 || sparse >= 0)
        {
            return coded < 0
                ? new TreeInput(InputKind.Number, column) { MissingFeature = schema.MissingFeatures[column] }
                : new TreeInput(InputKind.Sparse, schema.FirstSparse + sparse);
        }

        int first = schema.FirstLevel(coded);
        int[] levels = json.List("levels", level => level.GetInt32());
        return levels is [>= 0, ..] and { Length: < BinSet.Capacity }
            && levels[^1] < schema.UnseenFeatures[coded] - first
            && levels.Zip(levels.Skip(1)).All(pair => pair.First < pair.Second)
            ? new TreeInput(InputKind.Category, coded) { Levels = Array.ConvertAll(levels, level => first + level) }
            : throw TreeJson.Damaged($"the levels of column {column} do not fit the encoder's");
    }
}
