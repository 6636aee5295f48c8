using DistOpt.Data.Features;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>The encoder as ONNX nodes: declares an input for each raw column, and computes the features that a model asks for.</summary>
internal sealed class OnnxInputs
{
    private readonly OnnxGraph _graph;
    private readonly string[] _numbers;
    private readonly string[] _texts;
    private readonly (string Indices, string Values) _sparse = ("", "");

    public OnnxInputs(OnnxGraph graph, FeatureEncoder encoder)
    {
        _graph = graph;
        Encoder = encoder;
        _numbers =
        [
            .. encoder.Numbers.Select(column => graph.Input(new OnnxPort(
                column.Name, OnnxType.Double, MeaningOf(column)))),
        ];
        _texts = [.. encoder.Texts.Select(column => graph.Input(new OnnxPort(column.Name, OnnxType.String, "empty if missing")))];
        if (encoder.Sparse is not null)
        {
            _sparse = (
                graph.Input(new OnnxPort("indices", OnnxType.Int64, "as in the LIBSVM file; pad with any", IsRagged: true)),
                graph.Input(new OnnxPort("values", OnnxType.Double, "one for each index; pad with 0", IsRagged: true)));
        }

        if (graph.Inputs.Count == 0)
        {
            throw new InputException("The model reads no column, so ONNX would have no input.");
        }
    }

    public FeatureEncoder Encoder { get; }

    /// <summary>Two [rows, columns] tensors: the standardised numbers, which are 0 where missing, and whether each is known.</summary>
    public (string Values, string Known) Numbers()
    {
        string[] cells = [.. Encoder.Numbers.Select(WithoutMissingCodes)];
        string known = IsFinite(_graph.Node("Concat", cells, Attribute("axis", 1)));
        string[] rescaled = [.. Encoder.Numbers.Select(column => Rescale(ToScale(cells[column.Feature], column.Base), column.Rescaling))];
        string raw = _graph.Node("Concat", rescaled, Attribute("axis", 1));
        string centered = _graph.Node("Sub", [raw, Vector(Encoder.Numbers.Select(column => column.Center))]);
        return (Standardize(centered, Vector(Encoder.Numbers.Select(column => column.Scale)), known), known);
    }

    /// <summary>A [rows, 1] tensor: for each cell of a text column, the code that the caller gives to its one-hot feature.</summary>
    public string Category(int column, Func<int, long> codeOfFeature)
    {
        TextColumn text = Encoder.Texts[column];
        (string Text, int Feature)[] spellings = [.. text.Spellings(Encoder.Reading.MissingIn(text.Name))];
        return _graph.Node(
            "LabelEncoder",
            [_texts[column]],
            Attribute("keys_strings", spellings.Select(spelling => spelling.Text)),
            Attribute("values_int64s", spellings.Select(spelling => codeOfFeature(spelling.Feature))),
            Attribute("default_int64", codeOfFeature(text.UnseenFeature)));
    }

    /// <summary>
    /// Two [rows, entries] tensors: each sparse entry's place among <paramref name="features"/>, or their count if it is none
    /// of them; and its scaled value.
    /// </summary>
    public (string Places, string Values) Sparse(IReadOnlyList<int> features)
    {
        SparseColumns columns = Encoder.Sparse!;
        int[] kept = [.. features.Select(feature => feature - columns.FirstFeature)];
        string places = _graph.Node(
            "LabelEncoder",
            [_sparse.Indices],
            Attribute("keys_int64s", kept.Select(place => (long)columns.Indices[place])),
            Attribute("values_int64s", kept.Select((_, i) => (long)i)),
            Attribute("default_int64", kept.Length));
        string scales = _graph.Node("Gather", [Vector(kept.Select(columns.Scale).Append(1)), places]);
        return (places, Standardize(_sparse.Values, scales, IsFinite(_sparse.Values)));
    }

    private static string MeaningOf(NumberColumn column) => column.Base != BaseScale.None ? "the base score, which must be given"
        : column.IsDate ? "days since 1970-01-01 UTC; NaN if missing"
        : "NaN if missing";

    // The steps of BaseScales.Apply.
    private string ToScale(string cells, BaseScale scale)
    {
        if (scale == BaseScale.Logit)
        {
            const double Least = BaseScales.LeastProbability;
            string p = _graph.Node("Clip", [cells, _graph.Scalar(Least), _graph.Scalar(1 - Least)]);
            cells = _graph.Node("Div", [p, _graph.Node("Sub", [_graph.Scalar(1.0), p])]);
        }

        return scale is BaseScale.Logit or BaseScale.Log ? _graph.Node("Log", [cells]) : cells;
    }

    // Numbers that data.missing lists, such as -999, become NaN.
    private string WithoutMissingCodes(NumberColumn column) =>
        (column.IsDate ? [] : Encoder.Reading.MissingIn(column.Name).Numbers).Aggregate(
            _numbers[column.Feature],
            (cells, code) => _graph.Node("Where", [_graph.Node("Equal", [cells, _graph.Scalar(code)]), _graph.Scalar(double.NaN), cells]));

    // The steps of Rescaling.Apply, to the same bits. A cell's segment is the count of the knots at or below it.
    private string Rescale(string cells, Rescaling? rescaling)
    {
        if (rescaling is not (double[] knots, double[] images))
        {
            return cells;
        }

        string reached = _graph.Cast(_graph.Node("GreaterOrEqual", [cells, Vector(knots)]), OnnxType.Int64);
        string segment = _graph.Node("ReduceSum", [reached, _graph.Axis(1)]);
        string along = _graph.Node(
            "Sub", [_graph.Node("Mul", [cells, _graph.Scalar(0.5)]), Pick(knots.Prepend(knots[0]).Select(knot => knot * 0.5))]);
        string rise = _graph.Node("Mul", [along, Pick(Enumerable.Range(0, knots.Length + 1).Select(rescaling.TwiceTheSlope))]);
        return _graph.Node("Add", [Pick(images.Prepend(images[0])), rise]);

        string Pick(IEnumerable<double> bySegment) => _graph.Node("Gather", [Vector(bySegment), segment]);
    }

    private string IsFinite(string values) => _graph.Node("Less", [_graph.Node("Abs", [values]), _graph.Scalar(double.PositiveInfinity)]);

    // In doubles, as the encoder does, so that the features are the very same floats.
    private string Standardize(string values, string scales, string known)
    {
        string scaled = _graph.Node("Div", [values, scales]);
        string clipped = _graph.Node("Clip", [scaled, _graph.Scalar(-FeatureEncoder.Extreme), _graph.Scalar(FeatureEncoder.Extreme)]);
        return _graph.Node("Where", [known, _graph.Cast(clipped, OnnxType.Float), _graph.Scalar(0f)]);
    }

    private string Vector(IEnumerable<double> values) => _graph.Constant(values.ToArray(), values.Count());
}
