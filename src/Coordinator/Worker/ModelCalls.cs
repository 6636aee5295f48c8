using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;
using DistOpt.Training.Outputs;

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
                StoredModel model = ModelFile.Load(request.Text("model"));
                _loaded[request.Text("model")] = model;
                output.Document(json => Describe(json, model));
                break;
            case "unload":
                _loaded.Remove(request.Text("model"));
                break;
            case "predict":
                PredictCall.Serve(_loaded[request.Text("model")], request, output, cancellation);
                break;
            case "columns":
                ListColumns(request, output);
                break;
            case "fold":
                Reply(output, "keys", request.Texts("names").Select(Header.Fold));
                break;
            case "check_output":
                OutputFormat format = request.Text("format") switch
                {
                    "model" => OutputFormat.Model,
                    "onnx" => OutputFormat.Onnx,
                    _ => OutputFormat.Report,
                };
                new OverwriteGuard([]).Check(request.Text("path"), format);
                break;
            case "positive":
                InferPositive(request, output);
                break;
            case var unknown:
                throw new InvalidOperationException($"The worker has no call named '{unknown}'.");
        }
    }

    // The columns that rules name; without "as_features", not those that stay features.
    private static void ListColumns(JsonElement request, Output output)
    {
        var keys = StratificationKeys.Of(Objective.Error, [.. request.Texts("require").SelectMany(RequirementParser.ParseEach)]);
        IEnumerable<string> columns = request.GetProperty("as_features").GetBoolean()
            ? keys.Groups.Select(group => group.Column).Concat(keys.Conditions.Select(condition => condition.Column))
            : keys.Groups.Except(keys.WithinOnly).Select(group => group.Column);
        Reply(output, "columns", columns.Union(keys.Decisions).Union(keys.Earlier is null ? [] : [keys.Earlier]));
    }

    // Which of two classes the command would take as the positive one, and which of the job's rules change with that choice.
    private static void InferPositive(JsonElement request, Output output)
    {
        var labels = new Vocabulary(Labels.Key);
        foreach ((string name, long rows) in request.Texts("classes").Zip(request.List("rows", count => count.GetInt64())))
        {
            labels.Add(name).Rows = rows;
        }

        // The gap in one class's share is the gap in the other's.
        IEnumerable<string> rules = request.Texts("require").SelectMany(RequirementParser.ParseEach)
            .Where(rule => rule.Quantity.Metric.NeedsPositiveClass())
            .Where(rule => rule is not { Aggregate: Aggregate.Gap, Quantity.Metric: Metric.PositiveRate })
            .Select(rule => rule.Text);
        IEnumerable<string> objectives = request.Texts("minimize").Select(text => RequirementParser.ParseObjective(text, maximize: false))
            .Concat(request.Texts("maximize").Select(text => RequirementParser.ParseObjective(text, maximize: true)))
            .Where(objective => objective.Quantity.Metric.NeedsPositiveClass()).Select(objective => objective.Quantity.Text);
        string? inferred = labels.Levels.Count == 2 ? Labels.Choose(labels.Levels, null, "", new ReadDiagnostics()).Names[1] : null;
        string[] dependent = [.. rules, .. objectives];
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteString("inferred", inferred);
            json.WriteTexts("dependent", dependent);
            json.WriteEndObject();
        });
    }

    private static void Reply(Output output, string name, IEnumerable<string> texts) => output.Document(json =>
    {
        json.WriteStartObject();
        json.WriteTexts(name, texts);
        json.WriteEndObject();
    });

    private static bool HoldsBooleans(TextColumn column) => column.Levels.All(level => level.ToUpperInvariant() is "TRUE" or "FALSE" or "");

    private static void Describe(Utf8JsonWriter json, StoredModel model)
    {
        json.WriteStartObject();
        json.WriteTexts("columns", model.Columns);
        json.WriteTexts("numbers", model.Encoder.Numbers.Select(column => column.Name));
        json.WriteTexts("booleans", model.Encoder.Texts.Where(HoldsBooleans).Select(column => column.Name));
        json.WriteTexts("classes", model.Classes.Names);
        json.WriteString("positive", model.Classes.Positive is int positive ? model.Classes.Names[positive] : null);
        json.WriteString("label", model.Label);
        json.WriteTexts("requirements", model.Requirements.Select(requirement => requirement.Text));
        json.WriteNumber("last_sparse_index", model.Encoder.Sparse?.Indices[^1] ?? -1);
        json.WriteTexts("status_warning", model.StatusWarning is { } warning ? [warning.Text, warning.Code] : []);
        json.WriteEndObject();
    }
}
