using DistOpt.Core.Models;
using DistOpt.Data.Features;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>
/// A linear model or a perceptron as ONNX nodes. The first layer is a sum of parts, one for each kind of column, in which a category
/// picks its row of weights; so no one-hot vector is ever made.
/// </summary>
internal sealed class NetworkGraph(OnnxGraph graph, OnnxInputs inputs, Network network)
{
    private Architecture Shape => network.Architecture;

    /// <summary>One layer's sums, from a dense tensor of its inputs.</summary>
    public static string Layer(OnnxGraph graph, string inputs, Network network, int layer)
    {
        Architecture shape = network.Architecture;
        float[] weights = network.Parameters[shape.WeightsAt(layer)..shape.BiasesAt(layer)];
        return graph.Node(
            "Gemm", [inputs, graph.Constant(weights, shape.Widths[layer], shape.Widths[layer + 1]), Biases(graph, network, layer)]);
    }

    public string Outputs()
    {
        string sums = graph.Node("Sum", [.. FirstLayerParts(), Biases(graph, network, 0)]);
        for (int layer = 1; layer < Shape.Layers; layer++)
        {
            sums = Layer(graph, graph.Node("Relu", [sums]), network, layer);
        }

        return sums;
    }

    private IEnumerable<string> FirstLayerParts()
    {
        if (inputs.Encoder.Sparse is { } sparse)
        {
            yield return SparsePart(sparse);
        }

        if (inputs.Encoder.Numbers.Count > 0)
        {
            yield return NumberPart(inputs.Encoder.Numbers);
        }

        if (inputs.Encoder.Texts.Count > 0)
        {
            yield return TextPart();
        }
    }

    private string NumberPart(IReadOnlyList<NumberColumn> columns)
    {
        (string values, string known) = inputs.Numbers();
        string sums = graph.Node("MatMul", [values, WeightsOf([.. columns.Select(column => column.Feature)])]);
        if (columns.All(column => column.MissingFeature < 0))
        {
            return sums;
        }

        string missing = graph.Cast(graph.Node("Not", [known]), OnnxType.Float);
        string marks = WeightsOf([.. columns.Select(column => column.MissingFeature)]);
        return graph.Node("Add", [sums, graph.Node("MatMul", [missing, marks])]);
    }

    private string TextPart()
    {
        List<int> features = [];
        Dictionary<int, long> rows = [];
        string[] codes = [.. inputs.Encoder.Texts.Select((_, column) => inputs.Category(column, RowOf))];
        return graph.SumOverEntries(graph.Node("Gather", [WeightsOf(features), graph.Node("Concat", codes, Attribute("axis", 1))]));

        long RowOf(int feature)
        {
            if (rows.TryAdd(feature, features.Count))
            {
                features.Add(feature);
            }

            return rows[feature];
        }
    }

    // An index that training never saw picks an extra row of zeros.
    private string SparsePart(SparseColumns columns)
    {
        int[] all = [.. Enumerable.Range(columns.FirstFeature, columns.Indices.Length)];
        (string places, string values) = inputs.Sparse(all);
        string weights = graph.Node("Gather", [WeightsOf([.. all, -1]), places]);
        return graph.SumOverEntries(graph.Node("Mul", [weights, graph.Node("Unsqueeze", [values, graph.Axis(2)])]));
    }

    private static string Biases(OnnxGraph graph, Network network, int layer)
    {
        Architecture shape = network.Architecture;
        return graph.Constant(network.Parameters[shape.BiasesAt(layer)..shape.WeightsAt(layer + 1)], shape.Widths[layer + 1]);
    }

    /// <summary>The first layer's rows for these features; zeros where one is negative.</summary>
    private string WeightsOf(List<int> features)
    {
        int width = Shape.Widths[1];
        float[] rows = new float[features.Count * width];
        for (int row = 0; row < features.Count; row++)
        {
            if (features[row] >= 0)
            {
                Array.Copy(network.Parameters, features[row] * width, rows, row * width, width);
            }
        }

        return graph.Constant(rows, features.Count, width);
    }
}
