using System.Text.Json;
using Apache.Arrow;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>What pandas notes of a data frame in the metadata of its schema.</summary>
/// <param name="Index">The columns that hold the frame's index.</param>
/// <param name="Categorical">Those of a categorical type.</param>
internal sealed record PandasMetadata(string[] Index, string[] Categorical)
{
    /// <summary>Null if there is none that can be read.</summary>
    public static PandasMetadata? Of(Schema schema)
    {
        if (schema.Metadata?.GetValueOrDefault("pandas") is not string text)
        {
            return null;
        }

        try
        {
            using var pandas = JsonDocument.Parse(text);
            string[] Names(string list, Func<JsonElement, JsonElement> name) =>
                [.. pandas.RootElement.List(list, name).Where(item => item.ValueKind == JsonValueKind.String).Select(item => $"{item}")];
            return new PandasMetadata(
                Names("index_columns", name => name),
                Names("columns", column => column.Text("pandas_type") == "categorical" ? FieldName(column) : default));
        }
        catch (Exception failure) when (JsonShorthand.IsMisshapen(failure))
        {
            return null;
        }
    }

    private static JsonElement FieldName(JsonElement column) => column.GetProperty(column.Has("field_name") ? "field_name" : "name");
}
