using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Silo.Serving;

/// <summary>A request's inputs as a table. Each input is one column, and its cells are read as those of a table in memory are.</summary>
internal sealed class RequestTable
{
    private readonly string[] _names;
    private readonly object?[][] _columns;

    /// <exception cref="InputException">An input is malformed. The message names it.</exception>
    public RequestTable(JsonElement inputs)
    {
        if (inputs.ValueKind != JsonValueKind.Array || inputs.GetArrayLength() is not (> 0 and int count))
        {
            throw new InputException("The request needs one input for each of the model's columns, which its metadata lists.");
        }

        (_names, _columns) = (new string[count], new object?[count][]);
        HashSet<string> seen = new(count);
        foreach (JsonElement input in inputs.EnumerateArray())
        {
            int place = seen.Count;
            string name = _names[place] = Field(input, "name"u8, JsonValueKind.String, place).GetString()!;
            _columns[place] = seen.Add(name) ? Cells(input, name, place) : throw Bad(name, "is given twice");
            if (_columns[place].Length != Rows)
            {
                throw Bad(name, $"has {MessageText.Count(_columns[place].Length, "row")}, but the first input has {Rows}");
            }
        }
    }

    public int Rows => _columns[0].Length;

    public TableSource Source => TableSource.FromRows("the request", _names, Transpose());

    private IEnumerable<object?[]> Transpose()
    {
        object?[] cells = new object?[_columns.Length];
        for (int row = 0; row < Rows; row++)
        {
            for (int column = 0; column < cells.Length; column++)
            {
                cells[column] = _columns[column][row];
            }

            yield return cells;
        }
    }

    private static object?[] Cells(JsonElement input, string name, int place)
    {
        bool isSingle = Field(input, "datatype"u8, JsonValueKind.String, place).ValueEquals("FP32"u8);
        JsonElement shape = Field(input, "shape"u8, JsonValueKind.Array, place), data = Field(input, "data"u8, JsonValueKind.Array, place);
        bool isColumn = shape.GetArrayLength() == 1 || (shape.GetArrayLength() == 2 && WholeNumber(shape[1]) == 1);
        if (!isColumn || WholeNumber(shape[0]) is not { } rows)
        {
            throw Bad(name, "must be one column: a list of data with the shape [ROWS] or [ROWS, 1]");
        }

        (object?[] cells, int row) = (new object?[data.GetArrayLength()], 0);
        foreach (JsonElement item in data.EnumerateArray())
        {
            JsonElement cell = item.ValueKind == JsonValueKind.Array && item.GetArrayLength() == 1 ? item[0] : item;
            cells[row++] = cell.ValueKind switch
            {
                JsonValueKind.String => Text(cell, name),
                JsonValueKind.Number when cell.TryGetInt64(out long whole) => whole,
                JsonValueKind.Number when isSingle => cell.GetSingle(),
                JsonValueKind.Number => cell.GetDouble(),
                JsonValueKind.True or JsonValueKind.False => cell.GetBoolean(),
                JsonValueKind.Null => (object?)null,
                _ => throw Bad(name, $"has a list or an object in row {row}, where one value belongs"),
            };
        }

        return row == rows ? cells : throw Bad(name, $"has {MessageText.Count(row, "value")}, but its shape says {rows}");
    }

    private static JsonElement Field(JsonElement input, ReadOnlySpan<byte> key, JsonValueKind kind, int place) =>
        input.ValueKind == JsonValueKind.Object && input.TryGetProperty(key, out JsonElement field) && field.ValueKind == kind
            ? field
            : throw InferenceRequest.Malformed($"$.inputs[{place}]");

    private static long? WholeNumber(JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out long whole) ? whole : null;

    private static string Text(JsonElement cell, string name)
    {
        try
        {
            return cell.GetString()!;
        }
        catch (InvalidOperationException)
        {
            throw Bad(name, "holds text that is not valid Unicode");
        }
    }

    private static InputException Bad(string name, string fault) => new($"The input {MessageText.Quote(name)} {fault}.");
}
