using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Data.Features;
using DistOpt.Data.Jobs;
using DistOpt.Data.Onnx;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Models;

/// <summary>
/// A torch model in a model file: the network as it was given, and its trained parameters as little-endian float32, both in base64.
/// Saving the trained network instead would make the file depend on the version of libtorch.
/// </summary>
internal sealed class ModuleFormat : ModelFormat
{
    public override string Key => "torch";

    /// <summary>The network as it runs on an encoder's rows.</summary>
    public static ModuleDefinition Define(ModuleSpec spec, byte[] contents, FeatureEncoder encoder, int classes)
    {
        int[] shape = encoder.Image?.Shape is var (channels, height, width) ? [channels, height, width] : [encoder.Layout.Features];
        return new ModuleDefinition(spec.Name, contents, shape, classes == 2 ? 1 : classes, [.. spec.Frozen], spec.Device);
    }

    public override long EstimateBytes(Model model)
    {
        var module = (ModuleModel)model;
        return (module.Definition.Contents.Length + (4L * module.Parameters.Length)) * 4 / 3;
    }

    public override void Write(Utf8JsonWriter json, Model model, FeatureEncoder encoder)
    {
        var module = (ModuleModel)model;
        json.WriteStartObject();
        json.WriteIfGiven("module", module.Definition.Name);
        json.WriteTexts("frozen", module.Definition.Frozen);
        json.WritePropertyName("network");
        json.WriteBytes(module.Definition.Contents);
        json.WritePropertyName("parameters");
        json.WriteBytes(MemoryMarshal.AsBytes(module.Parameters.AsSpan()));
        json.WriteEndObject();
    }

    public override (string, string?) AddToGraph(OnnxGraph graph, OnnxInputs inputs, StoredModel stored) => throw new InputException(
        "DistOpt does not write a torch model as ONNX. Export it with --torch, and convert that with torch.onnx.export.");

    protected override Model Read(JsonElement json, FeatureEncoder encoder, int classes)
    {
        var spec = new ModuleSpec(null, json.Has("module") ? json.Text("module") : null) { Frozen = json.Texts("frozen") };
        float[] parameters = MemoryMarshal.Cast<byte, float>(json.GetProperty("parameters").GetBytesFromBase64()).ToArray();
        return parameters.Length > 0 && TensorPrimitives.IsFiniteAll<float>(parameters)
            ? new ModuleModel(Define(spec, json.GetProperty("network").GetBytesFromBase64(), encoder, classes), parameters)
            : throw new FormatException("A weight is not finite.");
    }
}
