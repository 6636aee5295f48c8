using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Client.Http;

/// <param name="Path">What a job calls the file.</param>
internal sealed record StoredUpload(string Path);

/// <param name="Failing">The names of the checks that fail.</param>
internal sealed record HealthReport(IReadOnlyList<string> Failing);

/// <summary>The document of <c>jobs list --json</c>.</summary>
internal sealed record JobList(IReadOnlyList<JobSummary> Jobs);

/// <summary>The document of <c>jobs silos --json</c>.</summary>
internal sealed record SiloList(IReadOnlyList<SiloSummary> Silos);

/// <summary>The HTTP API's documents, besides a job's status.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectRequiredConstructorParameters = true,
    Converters = [typeof(StatusWords)])]
[JsonSerializable(typeof(ApiError))]
[JsonSerializable(typeof(HealthReport))]
[JsonSerializable(typeof(StoredUpload))]
[JsonSerializable(typeof(JobList))]
[JsonSerializable(typeof(SiloList))]
internal sealed partial class ApiJson : JsonSerializerContext
{
    private sealed class StatusWords() : JsonStringEnumConverter<JobStatus>(JsonNamingPolicy.CamelCase);
}
