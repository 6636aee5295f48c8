using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Client;

/// <summary>The document of <c>jobs list --json</c>.</summary>
internal sealed record JobList(IReadOnlyList<JobSummary> Jobs);

/// <summary>The document of <c>jobs silos --json</c>.</summary>
internal sealed record SiloList(IReadOnlyList<SiloSummary> Silos);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    Converters = [typeof(StatusWords)])]
[JsonSerializable(typeof(JobList))]
[JsonSerializable(typeof(SiloList))]
internal sealed partial class ClusterJson : JsonSerializerContext
{
    private sealed class StatusWords() : JsonStringEnumConverter<JobStatus>(JsonNamingPolicy.CamelCase);
}
