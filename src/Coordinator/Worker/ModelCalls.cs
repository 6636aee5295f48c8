using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Worker;

/// <summary>Keeps models in memory, under the paths that they were loaded from, so that a prediction parses no model and no text.</summary>
internal sealed class ModelCalls
{
    private readonly Dictionary<string, StoredModel> _loaded = [];

    public void Serve(JsonElement request, Output output, CancellationToken cancellation)
    {
        string path = request.GetProperty("model").GetString()!;
        switch (request.GetProperty("call").GetString())
        {
            case "load":
                _loaded[path] = ModelFile.Load(path);
                output.Document(json => Describe(json, _loaded[path]));
                break;
            case "unload":
                _loaded.Remove(path);
                break;
            case "predict":
                Predict(_loaded[path], request, output, cancellation);
                break;
            case var unknown:
                throw new InvalidOperationException($"The worker has no call named '{unknown}'.");
        }
    }

    private static void Describe(Utf8JsonWriter json, StoredModel model)
    {
        json.WriteStartObject();
        json.WriteTexts("columns", model.Encoder.ColumnNames);
        json.WriteTexts("classes", model.Classes.Names);
        json.WriteString("positive", model.Classes.Positive is int positive ? model.Classes.Names[positive] : null);
        json.WriteString("label", model.Label);
        json.WriteTexts("requirements", model.Requirements.Select(requirement => requirement.Text));
        json.WriteBoolean("sparse", model.Encoder.Sparse is not null);
        json.WriteEndObject();
    }

    // Each row becomes a record in this machine's byte order: the class as int32, then the score as float32.
    private static void Predict(StoredModel model, JsonElement request, Output output, CancellationToken cancellation)
    {
        var table = TableSource.FromFiles([request.GetProperty("table").GetString()!], ReadOptions.Detect);
        List<Warning> warnings = [];
        using (var records = new FileStream(request.GetProperty("out").GetString()!, FileMode.Create, FileAccess.Write, FileShare.None, 1 << 15))
        {
            foreach (Decision decision in model.Decide(table, warnings, cancellation))
            {
                records.Write(MemoryMarshal.AsBytes(new ReadOnlySpan<Decision>(in decision)));
            }
        }

        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteTexts("warnings", warnings.Select(warning => warning.Text));
            json.WriteTexts("warningCodes", warnings.Select(warning => warning.Code));
            json.WriteEndObject();
        });
    }
}
