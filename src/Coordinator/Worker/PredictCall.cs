using System.Buffers;
using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Rows;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Columnar;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Worker;

/// <summary>
/// Writes a record for each row of a table, in this machine's byte order: the class as int32, the score and any probabilities as
/// float32, then each reason as an int32 index into the document's <c>reasonNames</c>, or -1.
/// </summary>
internal sealed class PredictCall(StoredModel model, bool probabilities, int reasons)
{
    private readonly Predictor _predictor = new(model, probabilities, reasons);
    private readonly int _probabilityCount = probabilities ? model.Classes.Count : 0;

    // Only columns that are some row's reason are named, since a sparse model may have millions.
    private readonly OrderedDictionary<int, string> _reasonNames = [];

    private int RecordLength => 2 + _probabilityCount + reasons;

    public static void Serve(StoredModel model, JsonElement request, Output output, CancellationToken cancellation)
    {
        int reasons = request.GetProperty("reasons").GetInt32();
        var call = new PredictCall(model, request.GetProperty("probabilities").GetBoolean(), reasons);
        List<Warning> warnings = reasons > 0 && model.ReasonsWarning is { } warning ? [warning] : [];
        using (var records = new FileStream(request.Text("out"), FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0))
        {
            foreach (FeatureRows rows in model.Encoder.Encode(TableSource.FromFiles([request.Text("table")], ReadOptions.Detect), warnings))
            {
                cancellation.ThrowIfCancellationRequested();
                call.Write(rows, records);
            }
        }

        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteTexts("reasonNames", call._reasonNames.Values);
            json.WriteTexts("warnings", warnings.Select(warning => warning.Text));
            json.WriteTexts("warningCodes", warnings.Select(warning => warning.Code));
            json.WriteEndObject();
        });
    }

    private void Write(FeatureRows rows, Stream records)
    {
        _predictor.Score(rows);
        int[] fields = ArrayPool<int>.Shared.Rent(rows.Count * RecordLength);
        for (int row = 0; row < rows.Count; row++)
        {
            Fill(row, fields.AsSpan(row * RecordLength, RecordLength));
        }

        records.Write(MemoryMarshal.AsBytes(fields.AsSpan(0, rows.Count * RecordLength)));
        ArrayPool<int>.Shared.Return(fields);
    }

    private void Fill(int row, Span<int> record)
    {
        (record[0], float score) = _predictor.Decision(row);
        record[1] = BitConverter.SingleToInt32Bits(score);
        if (probabilities)
        {
            _predictor.Probabilities(row).CopyTo(MemoryMarshal.Cast<int, float>(record[2..]));
        }

        for (int rank = 0; rank < reasons; rank++)
        {
            record[2 + _probabilityCount + rank] =
                _predictor.Reasons(row).Contributions.ElementAtOrDefault(rank) is { Value: > 0 } reason ? IndexOf(reason.Column) : -1;
        }
    }

    private int IndexOf(int column)
    {
        if (!_reasonNames.ContainsKey(column))
        {
            FeatureEncoder encoder = model.Encoder;
            int sparse = column - encoder.ColumnNames.Count;
            _reasonNames[column] = sparse < 0
                ? encoder.ColumnNames[column]
                : $"{SparseArrowColumn.Prefix}{encoder.Sparse!.Indices[sparse]}";
        }

        return _reasonNames.IndexOf(column);
    }
}
