using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using DistOpt.Core.Models;
using DistOpt.Data.Features;
using DistOpt.Data.Onnx;

namespace DistOpt.Data.Models;

/// <summary>
/// A network in a model file: a list of layers, each a list of rows. A row is one line with an input's name and its weight
/// for each output, such as <c>["age", 0.31]</c>, and a layer's last row holds its biases. The names are for people.
/// </summary>
internal sealed class NetworkFormat : ModelFormat
{
    public override string Key => "layers";

    public override long EstimateBytes(Model model) => 48L * ((Network)model).Parameters.Length;

    public override (string Outputs, string? Outcome) AddToGraph(OnnxGraph graph, OnnxInputs inputs, StoredModel stored) => (
        new NetworkGraph(graph, inputs, (Network)stored.Model).Outputs(),
        stored.Outcome is Network outcome ? new NetworkGraph(graph, inputs, outcome).Outputs() : null);

    public override void WriteOutcome(Utf8JsonWriter json, Model outcome, FeatureEncoder encoder) => Write(json, outcome, encoder);

    public override Model ReadOutcome(JsonElement json, Model model, FeatureEncoder encoder, int classes) => Read(json, encoder, classes);

    public override void Write(Utf8JsonWriter json, Model model, FeatureEncoder encoder)
    {
        var network = (Network)model;
        Architecture shape = network.Architecture;
        var line = new StringBuilder();
        json.WriteStartArray();
        for (int layer = 0; layer < shape.Layers; layer++)
        {
            (int inputs, int outputs) = (shape.Widths[layer], shape.Widths[layer + 1]);
            json.WriteStartArray();
            for (int input = 0; input <= inputs; input++)
            {
                string name = input == inputs ? "(bias)" : layer == 0 ? encoder.InputName(input) : $"unit {input}";
                line.Clear().Append('\n').Append(' ', 2 * json.CurrentDepth).Append("[\"");
                line.Append(JavaScriptEncoder.UnsafeRelaxedJsonEscaping.Encode(name)).Append('"');
                foreach (float weight in network.Parameters.AsSpan(shape.WeightsAt(layer) + (input * outputs), outputs))
                {
                    // Adding zero spares readers a -0, which decides nothing otherwise.
                    line.Append(CultureInfo.InvariantCulture, $", {Finite(weight) + 0f}");
                }

                json.WriteRawValue(line.Append(']').ToString(), skipInputValidation: true);
            }

            json.WriteEndArray();
        }

        json.WriteEndArray();
    }

    protected override Model Read(JsonElement json, FeatureEncoder encoder, int classes)
    {
        int features = encoder.Layout.Features;
        List<int> widths = [features];
        List<float> parameters = [];
        foreach (JsonElement layer in json.EnumerateArray())
        {
            int outputs = layer.GetArrayLength() == widths[^1] + 1L ? layer[0].GetArrayLength() - 1 : throw Misfit();
            foreach (JsonElement row in layer.EnumerateArray())
            {
                parameters.AddRange(outputs > 0 && row.GetArrayLength() == outputs + 1
                    ? row.EnumerateArray().Skip(1).Select(weight => Finite(weight.GetSingle()))
                    : throw Misfit());
            }

            widths.Add(outputs);
        }

        var shape = new Architecture(features, widths.Count > 1 ? widths[1..^1] : throw Misfit(), classes);
        return shape.Outputs == widths[^1] ? new Network(shape, [.. parameters]) : throw Misfit();
    }

    private static float Finite(float weight) =>
        float.IsFinite(weight) ? weight : throw new FormatException("A weight is not finite.");

    private static FormatException Misfit() => new("The layers do not fit the features, the classes or each other.");
}
