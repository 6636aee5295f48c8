using System.Text.Json;
using DistOpt.Core.Calibration;
using DistOpt.Data.Onnx;
using DistOpt.Data.Storage;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Models;

/// <summary>A <see cref="Calibrator"/> in a model file, and in an ONNX graph.</summary>
internal static class CalibrationFormat
{
    private const string Key = "calibration";

    public static void Write(Utf8JsonWriter json, Calibrator? calibrator)
    {
        if (calibrator is null)
        {
            return;
        }

        json.WriteStartObject(Key);
        switch (calibrator)
        {
            case LogitSpline spline:
                json.WriteLine("knots", spline.Knots);
                json.WriteLine("logits", spline.Logits);
                break;
            case TemperatureScaling scaling:
                json.WriteNumber("scale", scaling.Scale);
                json.WriteLine("biases", scaling.Biases);
                break;
        }

        json.WriteEndObject();
    }

    /// <summary>Null if the file has none. Throws <see cref="FormatException"/> if it does not fit the classes.</summary>
    public static Calibrator? Read(JsonElement file, int classes)
    {
        if (!file.TryGetProperty(Key, out JsonElement json))
        {
            return null;
        }

        if (classes > 2)
        {
            (float scale, float[] biases) = (json.GetProperty("scale").GetSingle(), json.Floats("biases"));
            return float.IsFinite(scale) && biases.Length == classes ? new TemperatureScaling(scale, biases) : throw Misfit();
        }

        (float[] knots, float[] logits) = (json.Floats("knots"), json.Floats("logits"));
        return knots.Length > 0 && knots.Length == logits.Length && knots.Zip(knots.Skip(1)).All(pair => pair.First < pair.Second)
            ? new LogitSpline(knots, logits)
            : throw Misfit();
    }

    /// <summary>Adds the nodes that turn the [rows, outputs] tensor into probabilities, and returns their [rows, classes] tensor.</summary>
    public static string AddToGraph(OnnxGraph graph, string outputs, Calibrator calibrator)
    {
        if (calibrator is TemperatureScaling scaling)
        {
            string scaled = graph.Node("Mul", [outputs, graph.Scalar(scaling.Scale)]);
            return graph.Node("Softmax", [graph.Node("Add", [scaled, graph.Constant(scaling.Biases, scaling.Biases.Length)])]);
        }

        // The first ramp is a placeholder with no rise, since a spline may have only one knot.
        var spline = (LogitSpline)calibrator;
        int count = spline.Knots.Length;
        float[] starts = [0, .. spline.Knots[..^1]], widths = [1, .. Differences(spline.Knots)], rises = [0, .. Differences(spline.Logits)];
        string along = graph.Node("Div", [graph.Node("Sub", [outputs, graph.Constant(starts, count)]), graph.Constant(widths, count)]);
        string ramps = graph.Node("Clip", [along, graph.Scalar(0f), graph.Scalar(1f)]);
        string logit = graph.Node("Add", [graph.Node("MatMul", [ramps, graph.Constant(rises, count, 1)]), graph.Scalar(spline.Logits[0])]);
        return graph.Node("Sigmoid", [graph.Node("Concat", [graph.Node("Neg", [logit]), logit], Attribute("axis", 1))]);
    }

    private static IEnumerable<float> Differences(float[] values) => values.Skip(1).Zip(values, (next, value) => next - value);

    private static FormatException Misfit() => new("The calibration does not fit the classes.");
}
