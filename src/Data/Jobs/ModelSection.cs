using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Reads and writes the <c>model:</c> part of a job file.</summary>
internal static class ModelSection
{
    private const double LeastLearningRate = 0.001;
    private const int DefaultHiddenUnits = 64;

    private static readonly string[] TreeKeys = ["trees", "leaves", "learning_rate"];

    public static string[] Kinds { get; } = Array.ConvertAll(Enum.GetValues<ModelKind>(), ModelSpec.NameOf);

    public static ModelSpec Read(JobSection model, ModelKind usualKind, Func<Scalar, string> locate)
    {
        string? torchKey = TorchSections.FindKey(model);
        int[]? hidden = model.Many("hidden")?.Select(size => (int)model.Count("hidden", size)).ToArray();
        string? treeKey = Array.Find(TreeKeys, key => model.Mapping[key] is not null);
        ModelKind kind = ReadKind(model) ?? (
            torchKey is not null ? ModelKind.Torch
            : hidden is [_, ..] ? ModelKind.Mlp
            : treeKey is not null ? ModelKind.Trees
            : hidden is [] ? ModelKind.Linear
            : usualKind);
        if (torchKey is not null && kind != ModelKind.Torch)
        {
            throw model.Mapping[torchKey]!.Place.Mistake($"'model.{torchKey}' is a setting of a torch model. Set 'model.kind' to torch.");
        }

        if (kind == ModelKind.Mlp ? hidden is { Length: 0 or > JobKeys.MostLayers } : hidden is [_, ..])
        {
            throw model.Mapping["hidden"]!.Place.Mistake(kind switch
            {
                ModelKind.Mlp => $"A perceptron has from 1 to {JobKeys.MostLayers} hidden layers.",
                ModelKind.Linear => "A linear model has no hidden layers. Set 'model.kind' to mlp.",
                _ => "Only a perceptron has hidden layers. Set 'model.kind' to mlp.",
            });
        }

        bool takesKey = kind is ModelKind.Trees or ModelKind.Auto || (kind, treeKey) is (ModelKind.Torch, "learning_rate");
        if (treeKey is not null && !takesKey)
        {
            throw model.Mapping[treeKey]!.Place.Mistake($"'model.{treeKey}' is a setting of trees. Set 'model.kind' to trees.");
        }

        return new ModelSpec(kind)
        {
            Hidden = kind == ModelKind.Mlp ? hidden ?? [DefaultHiddenUnits] : ModelSpec.Linear.Hidden,
            Trees = (int?)model.Count("trees"),
            Leaves = (int?)model.Count("leaves"),
            LearningRate = kind == ModelKind.Torch ? model.Share("learning_rate", "0.0001") : ReadLearningRate(model),
            Module = kind == ModelKind.Torch ? TorchSections.ReadModule(model, locate) : null,
        };
    }

    public static void Write(Utf8JsonWriter json, ModelSpec model)
    {
        json.WriteStartObject("model");
        json.WriteString("kind", ModelSpec.NameOf(model.Kind));
        json.WriteList("hidden", model.Kind is ModelKind.Linear or ModelKind.Mlp ? model.Hidden : null, json.WriteNumberValue);
        json.WriteIfGiven("trees", model.Trees);
        json.WriteIfGiven("leaves", model.Leaves);
        json.WriteIfGiven("learning_rate", model.LearningRate);
        TorchSections.WriteModule(json, model.Module);
        json.WriteEndObject();
    }

    private static ModelKind? ReadKind(JobSection model)
    {
        if (model.One("kind") is not { } kind)
        {
            return null;
        }

        string name = kind.Text.Trim().ToLowerInvariant();
        return Array.IndexOf(Kinds, name) is >= 0 and int index
            ? Enum.GetValues<ModelKind>()[index]
            : throw kind.Place.Mistake($"Unknown model {MessageText.Quote(name)}. {MessageText.Suggest(name, Kinds)}");
    }

    private static double? ReadLearningRate(JobSection model) => model.One("learning_rate") is not { } value ? null
        : TypedNumber.Share(value.Text) is >= LeastLearningRate and <= 1 and double rate ? rate
        : throw model.Expected("learning_rate", value, "a number from 0.001 to 1");
}
