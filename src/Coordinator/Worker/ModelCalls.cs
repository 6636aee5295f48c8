using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Worker;

/// <summary>Keeps models in memory, under the paths that they were loaded from, so that a prediction parses no model and no text.</summary>
internal sealed class ModelCalls
{
    private readonly Dictionary<string, StoredModel> _loaded = [];

    public void Serve(JsonElement request, Output output, CancellationToken cancellation)
    {
        switch (request.Text("call"))
        {
            case "load":
                StoredModel model = _loaded[request.Text("model")] = ModelFile.Load(request.Text("model"));
                output.Document(json => Describe(json, model));
                break;
            case "unload":
                _loaded.Remove(request.Text("model"));
                break;
            case "predict":
                PredictCall.Serve(_loaded[request.Text("model")], request, output, cancellation);
                break;
            case "columns":
                ListColumns(request.List("require", text => RequirementParser.Parse(text.GetString()!)), output);
                break;
            case var unknown:
                throw new InvalidOperationException($"The worker has no call named '{unknown}'.");
        }
    }

    private static void ListColumns(Requirement[] requirements, Output output)
    {
        var keys = StratificationKeys.Of(Objective.Error, requirements);
        IEnumerable<string> columns =
            keys.Groups.Select(group => group.Column).Union(keys.Conditions.Select(condition => condition.Column)).Union(keys.Decisions);
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteTexts("columns", columns);
            json.WriteEndObject();
        });
    }

    private static bool HoldsBooleans(TextColumn column) => column.Levels.All(level => level.ToUpperInvariant() is "TRUE" or "FALSE" or "");

    private static void Describe(Utf8JsonWriter json, StoredModel model)
    {
        json.WriteStartObject();
        json.WriteTexts("columns", model.Encoder.ColumnNames);
        json.WriteTexts("numbers", model.Encoder.Numbers.Select(column => column.Name));
        json.WriteTexts("booleans", model.Encoder.Texts.Where(HoldsBooleans).Select(column => column.Name));
        json.WriteTexts("classes", model.Classes.Names);
        json.WriteString("positive", model.Classes.Positive is int positive ? model.Classes.Names[positive] : null);
        json.WriteString("label", model.Label);
        json.WriteTexts("requirements", model.Requirements.Select(requirement => requirement.Text));
        json.WriteNumber("last_sparse_index", model.Encoder.Sparse?.Indices[^1] ?? -1);
        json.WriteEndObject();
    }
}
