using System.Text.Json.Serialization;

namespace DistOpt.Client.Http;

/// <param name="Path">What a job calls the file.</param>
internal sealed record StoredUpload(string Path);

/// <param name="Failing">The names of the checks that fail.</param>
internal sealed record HealthReport(IReadOnlyList<string> Failing);

/// <summary>The documents that only the HTTP API has. The others are those of <c>--json</c>.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ApiError))]
[JsonSerializable(typeof(HealthReport))]
[JsonSerializable(typeof(StoredUpload))]
internal sealed partial class ApiJson : JsonSerializerContext;
