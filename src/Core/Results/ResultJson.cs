using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace DistOpt.Core.Results;

/// <summary>Reads and writes <see cref="JobResult"/> without reflection, which would slow every start.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    Converters = [typeof(CamelCase<JobStatus>), typeof(CamelCase<StopReason>), typeof(CamelCase<HoldsOn>), typeof(CamelCase<Tone>)])]
[JsonSerializable(typeof(JobResult))]
[JsonSerializable(typeof(FrontierResult))]
[JsonSerializable(typeof(FinishedPoints))]
internal sealed partial class ResultJson : JsonSerializerContext
{
    /// <summary>Leaves "&lt;=" and accents readable. Never place the output in a page.</summary>
    public static JavaScriptEncoder Escaping => JavaScriptEncoder.UnsafeRelaxedJsonEscaping;

    public static byte[] ToBytes(JobResult result) => ToBytes(result, Default.JobResult);

    public static byte[] ToBytes<T>(T document, JsonTypeInfo<T> type)
    {
        using var bytes = new MemoryStream();
        using (var writer = new Utf8JsonWriter(bytes, new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = Escaping }))
        {
            JsonSerializer.Serialize(writer, document, type);
        }

        bytes.WriteByte((byte)'\n');
        return bytes.ToArray();
    }

    public static JobResult FromBytes(ReadOnlySpan<byte> bytes)
    {
        // The version is written first, and read first: the rest of a newer document may mean something else.
        var start = new Utf8JsonReader(bytes);
        if (start.Read() && start.Read() && start.TokenType == JsonTokenType.PropertyName && start.ValueTextEquals("formatVersion"u8)
            && start.Read() && start.TokenType == JsonTokenType.Number && start.GetDouble() > Results.JobResult.CurrentVersion)
        {
            throw new InputException(
                $"The result has format version {start.GetDouble():0}, from a newer DistOpt. Upgrade to read it.");
        }

        return JsonSerializer.Deserialize(bytes, Default.JobResult) ?? throw new JsonException("A result cannot be null.");
    }

    private sealed class CamelCase<T>() : JsonStringEnumConverter<T>(JsonNamingPolicy.CamelCase)
        where T : struct, Enum;
}
