using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Columnar;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Worker;

/// <summary>The worker's call <c>predict</c>.</summary>
internal static class PredictCall
{
    /// <summary>
    /// Gives the columns of <c>predict</c> as an Arrow stream. Where the request holds the <c>rows</c>, in Base64, the reply holds
    /// the <c>predictions</c>. Otherwise <c>table</c> and <c>out</c> are files, and the rows are streamed from one to the other.
    /// </summary>
    public static void Serve(StoredModel model, JsonElement request, Output output, CancellationToken cancellation)
    {
        var options = new PredictionOptions
        {
            Probabilities = request.GetProperty("probabilities").GetBoolean(),
            Reasons = request.GetProperty("reasons").GetInt32(),
            Contributions = request.GetProperty("contributions").GetBoolean(),
            Cutoff = request.GetProperty("cutoff") is { ValueKind: JsonValueKind.Number } share ? share.GetDouble() : null,
        };
        bool isInline = request.TryGetProperty("rows", out JsonElement rows);
        TableSource source = isInline
            ? new InlineTable(request.Text("table"), rows.GetBytesFromBase64())
            : TableSource.FromFiles([request.Text("table")], ReadOptions.Detect);
        var table = new PredictionTable(model, source, options) { SparsePrefix = SparseArrowColumn.Prefix };
        using var inline = new MemoryStream();
        using (FileStream? file = isInline ? null : new FileStream(request.Text("out"), FileMode.CreateNew))
        {
            table.WriteArrow((Stream?)file ?? inline, cancellation);
        }

        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteBase64String("predictions", inline.ToArray());
            json.WriteTexts("warnings", table.Warnings.Select(warning => warning.Text));
            json.WriteTexts("warningCodes", table.Warnings.Select(warning => warning.Code));
            json.WriteEndObject();
        });
    }
}
