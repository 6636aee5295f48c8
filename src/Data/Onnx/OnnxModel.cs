using DistOpt.Core.Models;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Readers.Values;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>
/// A model with its encoder as an ONNX graph: raw columns in, label and score out. The first layer is a sum of parts, one for
/// each kind of column, in which a category picks its row of weights; so no one-hot vector is ever made.
/// </summary>
internal sealed class OnnxModel
{
    private readonly OnnxGraph _graph = new();
    private readonly StoredModel _model;
    private readonly Architecture _shape;

    public OnnxModel(StoredModel model)
    {
        (_model, _shape) = (model, model.Network.Architecture);
        string[] parts = [.. FirstLayerParts()];
        string sums = parts.Length > 0
            ? _graph.Node("Sum", [.. parts, Biases(0)])
            : throw new InputException("The model reads no column, so ONNX would have no input.");
        for (int layer = 1; layer < _shape.Layers; layer++)
        {
            float[] weights = model.Network.Parameters[_shape.WeightsAt(layer).._shape.BiasesAt(layer)];
            string matrix = _graph.Constant(weights, _shape.Widths[layer], _shape.Widths[layer + 1]);
            sums = _graph.Node("Gemm", [_graph.Node("Relu", [sums]), matrix, Biases(layer)]);
        }

        Decide(sums);
    }

    public IReadOnlyList<OnnxPort> Inputs => _graph.Inputs;

    public IReadOnlyList<OnnxPort> Outputs => _graph.Outputs;

    public void WriteTo(Stream stream) =>
        _graph.WriteTo(
            stream,
            [("label", _model.Label), ("requirements", string.Join('\n', _model.Requirements.Select(rule => rule.Text)))]);

    private IEnumerable<string> FirstLayerParts()
    {
        FeatureEncoder encoder = _model.Encoder;
        string[] numbers =
        [
            .. encoder.Numbers.Select(column => _graph.Input(new OnnxPort(
                column.Name, OnnxType.Double, column.IsDate ? "days since 1970-01-01 UTC; NaN if missing" : "NaN if missing"))),
        ];
        string[] texts =
            [.. encoder.Texts.Select(column => _graph.Input(new OnnxPort(column.Name, OnnxType.String, "empty if missing")))];
        if (encoder.Sparse is { } sparse)
        {
            string indices = _graph.Input(
                new OnnxPort("indices", OnnxType.Int64, "as in the LIBSVM file; pad with any", IsRagged: true));
            string values = _graph.Input(new OnnxPort("values", OnnxType.Double, "one for each index; pad with 0", IsRagged: true));
            yield return SparsePart(sparse, indices, values);
        }

        if (numbers.Length > 0)
        {
            yield return NumberPart(encoder.Numbers, _graph.Node("Concat", numbers, Attribute("axis", 1)));
        }

        if (texts.Length > 0)
        {
            yield return TextPart(encoder.Texts, texts);
        }
    }

    private string NumberPart(IReadOnlyList<NumberColumn> columns, string raw)
    {
        string known = IsFinite(raw);
        string centered = _graph.Node("Sub", [raw, Vector(columns.Select(column => column.Center))]);
        string scaled = Standardize(centered, Vector(columns.Select(column => column.Scale)), known);
        string sums = _graph.Node("MatMul", [scaled, WeightsOf([.. columns.Select(column => column.Feature)])]);
        if (columns.All(column => column.MissingFeature < 0))
        {
            return sums;
        }

        string missing = _graph.Cast(_graph.Node("Not", [known]), OnnxType.Float);
        string marks = WeightsOf([.. columns.Select(column => column.MissingFeature)]);
        return _graph.Node("Add", [sums, _graph.Node("MatMul", [missing, marks])]);
    }

    private string TextPart(IReadOnlyList<TextColumn> columns, string[] raw)
    {
        List<int> features = [];
        Dictionary<int, long> rows = [];
        string[] codes = [.. columns.Zip(raw, Encode)];
        return SumOverEntries(_graph.Node("Gather", [WeightsOf(features), _graph.Node("Concat", codes, Attribute("axis", 1))]));

        string Encode(TextColumn column, string input)
        {
            (string Text, int Feature)[] spellings = [.. column.Spellings(MissingWords.Of(_model.Encoder.Reading.Missing))];
            return _graph.Node(
                "LabelEncoder",
                [input],
                Attribute("keys_strings", spellings.Select(spelling => spelling.Text)),
                Attribute("values_int64s", spellings.Select(spelling => RowOf(spelling.Feature))),
                Attribute("default_int64", RowOf(column.UnseenFeature)));
        }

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
    private string SparsePart(SparseColumns columns, string indices, string values)
    {
        int[] all = [.. Enumerable.Range(0, columns.Indices.Length)];
        string rows = _graph.Node(
            "LabelEncoder",
            [indices],
            Attribute("keys_int64s", columns.Indices.Select(index => (long)index)),
            Attribute("values_int64s", all.Select(row => (long)row)),
            Attribute("default_int64", all.Length));
        string scales = _graph.Node("Gather", [Vector(all.Select(columns.Scale).Append(1)), rows]);
        string scaled = _graph.Node("Unsqueeze", [Standardize(values, scales, IsFinite(values)), Axis(2)]);
        string weights = _graph.Node("Gather", [WeightsOf([.. all.Select(row => columns.FirstFeature + row), -1]), rows]);
        return SumOverEntries(_graph.Node("Mul", [weights, scaled]));
    }

    private void Decide(string outputs)
    {
        bool binary = _shape.Outputs == 1;
        string decided = binary
            ? _graph.Cast(_graph.Node("Greater", [outputs, Scalar(0f)]), OnnxType.Int64)
            : _graph.Node("ArgMax", [outputs], Attribute("axis", 1));
        string score = binary
            ? _graph.Node("Sigmoid", [outputs])
            : _graph.Node("ReduceMax", [_graph.Node("Softmax", [outputs])], Attribute("axes", [1L]));
        string label = _graph.Node("Gather", [_graph.Constant(_model.Classes.Names), decided]);
        _graph.Output(new OnnxPort("label", OnnxType.String, "the decision"), label);
        string meaning = binary ? "from 0 to 1, for the positive class" : "from 0 to 1, for the class decided";
        _graph.Output(new OnnxPort("score", OnnxType.Float, meaning), score);
    }

    private string IsFinite(string values) => _graph.Node("Less", [_graph.Node("Abs", [values]), Scalar(double.PositiveInfinity)]);

    // In doubles, as the encoder does, so that the features are the very same floats.
    private string Standardize(string values, string scales, string known)
    {
        string scaled = _graph.Node("Div", [values, scales]);
        string clipped = _graph.Node("Clip", [scaled, Scalar(-FeatureEncoder.Extreme), Scalar(FeatureEncoder.Extreme)]);
        return _graph.Node("Where", [known, _graph.Cast(clipped, OnnxType.Float), Scalar(0f)]);
    }

    private string SumOverEntries(string rows) => _graph.Node("ReduceSum", [rows, Axis(1)], Attribute("keepdims", 0));

    private string Scalar(double value) => _graph.Constant(new[] { value });

    private string Scalar(float value) => _graph.Constant(new[] { value });

    private string Vector(IEnumerable<double> values) => _graph.Constant(values.ToArray(), values.Count());

    private string Axis(long axis) => _graph.Constant(new[] { axis }, 1);

    private string Biases(int layer) =>
        _graph.Constant(_model.Network.Parameters[_shape.BiasesAt(layer).._shape.WeightsAt(layer + 1)], _shape.Widths[layer + 1]);

    /// <summary>The first layer's rows for these features; zeros where one is negative.</summary>
    private string WeightsOf(List<int> features)
    {
        int width = _shape.Widths[1];
        float[] rows = new float[features.Count * width];
        for (int row = 0; row < features.Count; row++)
        {
            if (features[row] >= 0)
            {
                Array.Copy(_model.Network.Parameters, features[row] * width, rows, row * width, width);
            }
        }

        return _graph.Constant(rows, features.Count, width);
    }
}
