using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Storage.Cluster;
using DistOpt.Storage.Shards;

namespace DistOpt.Storage;

/// <summary>The documents that a cluster keeps in its store. Each starts with its <c>formatVersion</c>.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UseStringEnumConverter = true)]
[JsonSerializable(typeof(JobTable))]
[JsonSerializable(typeof(Identity))]
[JsonSerializable(typeof(ShardManifest))]
internal sealed partial class StoreJson : JsonSerializerContext
{
    /// <exception cref="JsonException">The document is damaged.</exception>
    /// <exception cref="InvalidDataException">It is newer than <paramref name="currentVersion"/>.</exception>
    public static T Read<T>(ReadOnlyMemory<byte> bytes, JsonTypeInfo<T> type, int currentVersion, string what)
    {
        using var document = JsonDocument.Parse(bytes);
        if (document.RootElement is not { ValueKind: JsonValueKind.Object } root
            || !root.TryGetProperty("formatVersion", out JsonElement field)
            || field.ValueKind != JsonValueKind.Number)
        {
            throw new JsonException($"{what} has no format version.");
        }

        return field.GetDouble() <= currentVersion
            ? document.Deserialize(type)!
            : throw new InvalidDataException($"{what} has format version {field}, from a newer DistOpt. Upgrade this silo.");
    }

    /// <summary>Null if the document is missing or damaged.</summary>
    public static T? UnlessDamaged<T>(byte[]? bytes, Func<byte[], T> read)
    {
        try
        {
            return bytes is null ? default : read(bytes);
        }
        catch (JsonException)
        {
            return default;
        }
    }
}
