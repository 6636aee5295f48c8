using System.Globalization;
using System.Text.Json;

namespace DistOpt.Data.Storage;

/// <summary>Short forms for JSON that is written and read by hand.</summary>
internal static class JsonShorthand
{
    /// <summary>Writes an array property, unless <paramref name="items"/> is null.</summary>
    public static void WriteList<T>(this Utf8JsonWriter json, string name, IEnumerable<T>? items, Action<T> write)
    {
        if (items is null)
        {
            return;
        }

        json.WriteStartArray(name);
        foreach (T item in items)
        {
            write(item);
        }

        json.WriteEndArray();
    }

    public static void WriteTexts(this Utf8JsonWriter json, string name, IEnumerable<string>? texts) =>
        json.WriteList(name, texts, text => json.WriteStringValue(text));

    /// <summary>Writes an array of numbers on one line.</summary>
    public static void WriteLine<T>(this Utf8JsonWriter json, string name, IEnumerable<T> numbers)
        where T : IFormattable
    {
        json.WritePropertyName(name);
        json.WriteRawValue($"[{string.Join(", ", numbers.Select(number => number.ToString(null, CultureInfo.InvariantCulture)))}]");
    }

    public static void WriteObjects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> writeProperties) =>
        json.WriteList(name, items, item =>
        {
            json.WriteStartObject();
            writeProperties(item);
            json.WriteEndObject();
        });

    public static T[] List<T>(this JsonElement json, string name, Func<JsonElement, T> read) =>
        [.. json.GetProperty(name).EnumerateArray().Select(read)];

    public static string[] Texts(this JsonElement json, string name) => json.List(name, Text);

    public static float[] Floats(this JsonElement json, string name) => json.List(name, item =>
        item.GetSingle() is var number && float.IsFinite(number) ? number : throw new FormatException("A number is not finite."));

    public static string Text(this JsonElement json, string name) => Text(json.GetProperty(name));

    public static bool Has(this JsonElement json, string name) => json.TryGetProperty(name, out _);

    /// <summary>Whether this is how reading fails when a document has the wrong shape.</summary>
    public static bool IsMisshapen(Exception failure) =>
        failure is JsonException or InvalidOperationException or KeyNotFoundException or FormatException or InvalidDataException;

    private static string Text(JsonElement json) => json.GetString() ?? throw new FormatException("Text is null.");
}
