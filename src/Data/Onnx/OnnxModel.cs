using System.Text.Json.Nodes;
using DistOpt.Core;
using DistOpt.Core.Regression;
using DistOpt.Data.Models;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>A model with its encoder as an ONNX graph: raw columns in; label, score and probabilities, or an amount, out.</summary>
internal sealed class OnnxModel
{
    private readonly OnnxGraph _graph = new();
    private readonly StoredModel _model;

    public OnnxModel(StoredModel model)
    {
        _model = model;
        var inputs = new OnnxInputs(_graph, model.Encoder);
        string? exposure = model.Exposure is { } column ? _graph.Input(new OnnxPort(column, OnnxType.Double, "the exposure")) : null;
        (string outputs, string? outcome) = ModelFormat.For(model.Model).AddToGraph(_graph, inputs, model);
        if (model.Classes.Link is { } link)
        {
            Predict(link, outputs, exposure);
        }
        else
        {
            Decide(outputs, outcome ?? outputs);
        }
    }

    public IReadOnlyList<OnnxPort> Inputs => _graph.Inputs;

    public IReadOnlyList<OnnxPort> Outputs => _graph.Outputs;

    public void WriteTo(Stream stream) =>
        _graph.WriteTo(
            stream,
            [
                ("label", _model.Label),
                ("requirements", string.Join('\n', _model.Requirements.Select(rule => rule.Text))),
                ("classes", new JsonArray([.. _model.Classes.Names.Select(name => (JsonNode)name)]).ToJsonString()),
            ]);

    // The steps of Link.Predict.
    private void Predict(Link link, string scores, string? exposure)
    {
        string scaled = _graph.Node("Mul", [_graph.Cast(scores, OnnxType.Double), _graph.Scalar(link.Unit)]);
        if (link.IsLog)
        {
            string exponent = _graph.Node("Clip", [scaled, _graph.Scalar(-Link.MostExponent), _graph.Scalar(Link.MostExponent)]);
            scaled = _graph.Node("Exp", [exponent]);
        }

        string rate = _graph.Node(link.IsLog ? "Mul" : "Add", [scaled, _graph.Scalar(link.Center)]);
        string amount = exposure is null ? rate : _graph.Node("Mul", [rate, exposure]);
        _graph.Output(new OnnxPort("prediction", OnnxType.Float, "the amount"), _graph.Cast(amount, OnnxType.Float));
    }

    private void Decide(string outputs, string outcome)
    {
        bool binary = _model.Model.Outputs == 1;
        string decided = binary
            ? _graph.Cast(_graph.Node("Greater", [outputs, _graph.Scalar(0f)]), OnnxType.Int64)
            : _graph.Node("ArgMax", [outputs], Attribute("axis", 1));
        string score = binary
            ? _graph.Node("Sigmoid", [outputs])
            : _graph.Node("ReduceMax", [_graph.Node("Softmax", [outputs])], Attribute("axes", [1L]));
        string label = _graph.Node("Gather", [_graph.Constant(_model.Classes.Names), decided]);
        _graph.Output(new OnnxPort("label", OnnxType.String, "the decision"), label);
        string meaning = binary ? "from 0 to 1, for the positive class" : "from 0 to 1, for the class decided";
        _graph.Output(new OnnxPort("score", OnnxType.Float, meaning), score);
        if (_model.Calibrator is { } calibrator)
        {
            string order = $"calibrated, for {MessageText.List(_model.Classes.Names)}";
            _graph.Output(
                new OnnxPort("probabilities", OnnxType.Float, order, Width: _model.Classes.Count),
                CalibrationFormat.AddToGraph(_graph, outcome, calibrator));
        }

        foreach ((double share, float threshold) in _model.Cutoffs)
        {
            string above = _graph.Cast(_graph.Node("Greater", [outputs, _graph.Scalar(threshold)]), OnnxType.Int64);
            _graph.Output(
                new OnnxPort(FormattableString.Invariant($"label_at_{share}"), OnnxType.String, "the decision at that cut-off"),
                _graph.Node("Gather", [_graph.Constant(_model.Classes.Names), above]));
        }
    }
}
