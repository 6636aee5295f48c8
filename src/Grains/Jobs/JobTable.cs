using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using Orleans.Storage;

namespace DistOpt.Grains.Jobs;

/// <summary>The registry's stored state.</summary>
internal sealed record JobTable
{
    public const int CurrentVersion = 1;

    public int FormatVersion { get; set; } = CurrentVersion;

    public long LastEpoch { get; init; }

    /// <summary>In order of submission, which is the order of the queue.</summary>
    public JobRecord[] Jobs { get; set; } = [];

    public JobRecord? Find(string id) => Array.Find(Jobs, job => job.Summary.Id == id);

    public IEnumerable<JobRecord> Having(JobStatus status) => Jobs.Where(job => job.Summary.Status == status);

    public JobTable With(JobRecord changed) => this with
    {
        Jobs = Array.ConvertAll(Jobs, job => job.Summary.Id == changed.Summary.Id ? changed : job),
        LastEpoch = Math.Max(LastEpoch, changed.Epoch),
    };
}

/// <summary>Keeps the table as plain, versioned JSON. Orleans' default would tie it to the names of our types.</summary>
internal sealed class JobTableSerializer : IGrainStorageSerializer
{
    public BinaryData Serialize<T>(T? input) => new(JsonSerializer.SerializeToUtf8Bytes(input, typeof(T), JobTableJson.Default));

    public T Deserialize<T>(BinaryData input)
    {
        using var document = JsonDocument.Parse(input);
        int version = document.RootElement.GetProperty("formatVersion").GetInt32();
        return version <= JobTable.CurrentVersion
            ? (T)document.Deserialize(typeof(T), JobTableJson.Default)!
            : throw new InvalidDataException(
                $"The jobs in Redis have format version {version}, from a newer DistOpt. Upgrade this silo.");
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UseStringEnumConverter = true)]
[JsonSerializable(typeof(JobTable))]
internal sealed partial class JobTableJson : JsonSerializerContext;
