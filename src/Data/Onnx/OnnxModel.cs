using System.Text.Json.Nodes;
using DistOpt.Core;
using DistOpt.Data.Models;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>A model with its encoder as an ONNX graph: raw columns in; label, score and probabilities out.</summary>
internal sealed class OnnxModel
{
    private readonly OnnxGraph _graph = new();
    private readonly StoredModel _model;

    public OnnxModel(StoredModel model)
    {
        _model = model;
        (string outputs, string? outcome) = ModelFormat.For(model.Model).AddToGraph(_graph, new OnnxInputs(_graph, model.Encoder), model);
        Decide(outputs, outcome ?? outputs);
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
    }
}
