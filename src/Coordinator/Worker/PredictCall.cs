using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Columnar;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Worker;

/// <summary>Writes the columns of <c>predict</c> into the client's scratch folder, as an Arrow stream.</summary>
internal static class PredictCall
{
    public static void Serve(StoredModel model, JsonElement request, Output output, CancellationToken cancellation)
    {
        var options = new PredictionOptions
        {
            Probabilities = request.GetProperty("probabilities").GetBoolean(),
            Reasons = request.GetProperty("reasons").GetInt32(),
            Contributions = request.GetProperty("contributions").GetBoolean(),
        };
        var table = new PredictionTable(model, TableSource.FromFiles([request.Text("table")], ReadOptions.Detect), options)
        {
            SparsePrefix = SparseArrowColumn.Prefix,
        };
        using (var batches = new FileStream(request.Text("out"), FileMode.CreateNew))
        {
            table.WriteArrow(batches, cancellation);
        }

        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteTexts("warnings", table.Warnings.Select(warning => warning.Text));
            json.WriteTexts("warningCodes", table.Warnings.Select(warning => warning.Code));
            json.WriteEndObject();
        });
    }
}
