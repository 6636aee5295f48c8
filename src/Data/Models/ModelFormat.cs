using System.Text.Json;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Trees;
using DistOpt.Data.Features;
using DistOpt.Data.Onnx;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Models;

/// <summary>How one kind of <see cref="Model"/> is stored: its part of <c>model.json</c>, and its part of an ONNX graph.</summary>
internal abstract class ModelFormat
{
    private static readonly NetworkFormat Networks = new();
    private static readonly TreeFormat Trees = new();
    private static readonly ModuleFormat Modules = new();
    private static readonly ModelFormat[] All = [Networks, Trees, Modules];

    /// <summary>The property of <c>model.json</c> that holds a model of this kind.</summary>
    public abstract string Key { get; }

    public static ModelFormat For(Model model) => model switch
    {
        Network => Networks,
        TreeModel => Trees,
        ModuleModel => Modules,
        _ => throw new ArgumentException($"No format stores a {model.GetType().Name}.", nameof(model)),
    };

    /// <summary>Throws <see cref="FormatException"/> unless the file holds one model, which fits the encoder and the classes.</summary>
    public static Model ReadModel(JsonElement file, FeatureEncoder encoder, int classes) =>
        Array.FindAll(All, format => file.Has(format.Key)) is [ModelFormat only]
            ? only.Read(file.GetProperty(only.Key), encoder, classes)
            : throw new FormatException("The file does not hold exactly one model.");

    public abstract long EstimateBytes(Model model);

    public abstract void Write(Utf8JsonWriter json, Model model, FeatureEncoder encoder);

    /// <summary>Writes a <see cref="StoredModel.Outcome"/>, which is of its model's kind.</summary>
    public virtual void WriteOutcome(Utf8JsonWriter json, Model outcome, FeatureEncoder encoder) =>
        throw new NotSupportedException($"A {Key} model stores no outcome model.");

    public virtual Model ReadOutcome(JsonElement json, Model model, FeatureEncoder encoder, int classes) =>
        throw new FormatException($"A {Key} model has no outcome model.");

    /// <summary>Adds the nodes that compute the outputs of the model and of any outcome model, as [rows, outputs] tensors.</summary>
    public abstract (string Outputs, string? Outcome) AddToGraph(OnnxGraph graph, OnnxInputs inputs, StoredModel stored);

    protected abstract Model Read(JsonElement json, FeatureEncoder encoder, int classes);
}
