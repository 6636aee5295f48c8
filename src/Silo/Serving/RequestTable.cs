using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Silo.Serving;

/// <summary>A request's inputs as a table. Each input is one column, and its cells are read as those of a table in memory are.</summary>
internal static class RequestTable
{
    /// <exception cref="InputException">An input is malformed. The message names it.</exception>
    public static (TableSource Table, int Rows) Of(RequestInput[] inputs)
    {
        if (inputs is [] || Array.Exists(inputs, input => input is null))
        {
            throw new InputException("The request needs one input for each of the model's columns, which its metadata lists.");
        }

        HashSet<string> names = [];
        List<object?>[] columns =
            Array.ConvertAll(inputs, input => names.Add(input.Name) ? Cells(input) : throw Bad(input, "is given twice"));
        int rows = columns[0].Count, uneven = Array.FindIndex(columns, column => column.Count != rows);
        return uneven >= 0
            ? throw Bad(inputs[uneven], $"has {MessageText.Count(columns[uneven].Count, "row")}, but the first input has {rows}")
            : (TableSource.FromRows("the request", Array.ConvertAll(inputs, input => input.Name), Transpose(columns, rows)), rows);
    }

    private static IEnumerable<object?[]> Transpose(List<object?>[] columns, int rows)
    {
        object?[] cells = new object?[columns.Length];
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < cells.Length; column++)
            {
                cells[column] = columns[column][row];
            }

            yield return cells;
        }
    }

    private static List<object?> Cells(RequestInput input)
    {
        if (input.Shape is not ([_] or [_, 1]) || input.Data.ValueKind != JsonValueKind.Array)
        {
            throw Bad(input, "must be one column: a list of data with the shape [ROWS] or [ROWS, 1]");
        }

        List<object?> cells = new(input.Data.GetArrayLength());
        foreach (JsonElement item in input.Data.EnumerateArray())
        {
            JsonElement cell = item.ValueKind == JsonValueKind.Array && item.GetArrayLength() == 1 ? item[0] : item;
            cells.Add(cell.ValueKind switch
            {
                JsonValueKind.String => Text(cell, input),
                JsonValueKind.Number when cell.TryGetInt64(out long whole) => whole,
                JsonValueKind.Number when input.Datatype == "FP32" => cell.GetSingle(),
                JsonValueKind.Number => cell.GetDouble(),
                JsonValueKind.True or JsonValueKind.False => cell.GetBoolean(),
                JsonValueKind.Null => (object?)null,
                _ => throw Bad(input, $"has a list or an object in row {cells.Count + 1}, where one value belongs"),
            });
        }

        return cells.Count == input.Shape[0]
            ? cells
            : throw Bad(input, $"has {MessageText.Count(cells.Count, "value")}, but its shape says {input.Shape[0]}");
    }

    private static string? Text(JsonElement cell, RequestInput input)
    {
        try
        {
            return cell.GetString();
        }
        catch (InvalidOperationException)
        {
            throw Bad(input, "holds text that is not valid Unicode");
        }
    }

    private static InputException Bad(RequestInput input, string fault) => new($"The input {MessageText.Quote(input.Name)} {fault}.");
}
