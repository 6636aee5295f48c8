using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Reads and writes the <c>model:</c> part of a job file.</summary>
internal static class ModelSection
{
    public static ModelSpec Read(JobSection model) =>
        ReadHidden(model) is [_, ..] hidden ? new ModelSpec(ModelKind.Mlp) { Hidden = hidden } : ModelSpec.Linear;

    public static void Write(Utf8JsonWriter json, ModelSpec model)
    {
        json.WriteStartObject("model");
        json.WriteString("kind", ModelSpec.NameOf(model.Kind));
        json.WriteList("hidden", model.Hidden, json.WriteNumberValue);
        json.WriteEndObject();
    }

    private static int[] ReadHidden(JobSection model)
    {
        int[]? hidden = model.Many("hidden")?.Select(size => (int)model.Count("hidden", size)).ToArray();
        Scalar? kind = model.One("kind");
        return (kind?.Text.Trim().ToLowerInvariant(), hidden) switch
        {
            (null or "linear", null or []) => [],
            ("mlp", null) => [64],
            (null or "mlp", { Length: > 0 and <= JobKeys.MostLayers }) => hidden,
            (null or "mlp", _) => throw model.Mapping["hidden"]!.Place.Mistake(
                $"A perceptron has from 1 to {JobKeys.MostLayers} hidden layers."),
            ("linear", _) => throw model.Mapping["hidden"]!.Place.Mistake(
                "A linear model has no hidden layers. Set 'model.kind' to mlp."),
            (string other, _) => throw kind!.Place.Mistake(
                $"Unknown model {MessageText.Quote(other)}. {MessageText.Suggest(other, ["linear", "mlp"])}"),
        };
    }
}
