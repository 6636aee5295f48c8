using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Core.Results;
using Microsoft.AspNetCore.Http;

namespace DistOpt.Silo.Http;

/// <param name="Path">What a job calls the file.</param>
internal sealed record StoredUpload(string Path);

/// <summary>The documents that only the HTTP API has. The others are those of <c>--json</c>.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ApiError))]
[JsonSerializable(typeof(StoredUpload))]
internal sealed partial class ApiJson : JsonSerializerContext
{
    /// <summary>On one line, which ends in a newline.</summary>
    public static ReadOnlyMemory<byte> Line<T>(T value, JsonTypeInfo<T> type)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(bytes, new JsonWriterOptions { Encoder = ResultJson.Escaping }))
        {
            JsonSerializer.Serialize(writer, value, type);
        }

        bytes.Write("\n"u8);
        return bytes.WrittenMemory;
    }

    public static IResult Result<T>(
        T value, JsonTypeInfo<T> type, int status = StatusCodes.Status200OK, string mediaType = "application/json") =>
        Results.Text(Line(value, type).Span, mediaType, status);
}
