using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Core;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;

namespace DistOpt.Training.Requests;

/// <summary>
/// Work that a cluster can queue. Its text is a job file, to train a model, or else a JSON object whose <c>kind</c> names other work.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = KindKey)]
[JsonDerivedType(typeof(FrontierRequest), FrontierRequest.Name)]
[JsonDerivedType(typeof(PredictRequest), PredictRequest.Name)]
[JsonDerivedType(typeof(AuditRequest), AuditRequest.Name)]
internal abstract record JobRequest
{
    private const string KindKey = "kind";
    private const int CurrentVersion = 2;

    public int FormatVersion { get; set; } = CurrentVersion;

    /// <exception cref="InputException">The text is no request.</exception>
    public static JobRequest Parse(string text)
    {
        if (!NamesKind(text))
        {
            return new TrainRequest(JobFile.Parse(text, "job", []));
        }

        try
        {
            JobRequest request = JsonSerializer.Deserialize(text, RequestJson.Default.JobRequest)!;
            return request.FormatVersion <= CurrentVersion
                ? request
                : throw new InputException(
                    $"The request has format version {request.FormatVersion}, from a newer DistOpt. Upgrade the silos.");
        }
        catch (Exception failure) when (failure is JsonException or NotSupportedException)
        {
            throw new InputException(
                $"The request is malformed at {MessageText.Quote((failure as JsonException)?.Path ?? "$")}: a key is unknown, missing "
                + "or of the wrong type. Its kind is predict, audit or frontier, and /api/openapi.json lists the keys of each.",
                failure);
        }
    }

    /// <summary>Null for training.</summary>
    public abstract string? KindName();

    /// <summary>Every path that it names, with the first data path first.</summary>
    public abstract IEnumerable<string> Paths();

    /// <summary>The same request with each list of paths replaced. The lists are always taken in the same order.</summary>
    public abstract JobRequest MapPaths(Func<IReadOnlyList<string>, IReadOnlyList<string>> map);

    /// <summary>Throws <see cref="InputException"/> for a fault that shows without opening a file.</summary>
    public virtual void Validate()
    {
    }

    /// <summary>One canonical form, which <see cref="Parse"/> reads back.</summary>
    public virtual string ToJson() => JsonSerializer.Serialize(this, RequestJson.Default.JobRequest);

    /// <summary>Reads <c>KEY=VALUE</c>, as <c>--set</c> takes it.</summary>
    public static JobOverride SettingOf(string setting) => setting.Split('=', 2) is [[_, ..] key, string value]
        ? new JobOverride(key, [value], IsYaml: true)
        : throw new InputException($"--set takes KEY=VALUE, not {MessageText.Quote(setting)}.");

    /// <summary>The settings for reading a table that such texts give.</summary>
    public static ReadOptions ReadOptionsOf(string[]? settings) => JobFile.ParseReadOptions([.. (settings ?? []).Select(SettingOf)]);

    protected static void RefuseGaps(string key, IReadOnlyList<string?> texts, bool mayBeEmpty = true)
    {
        if (texts.Contains(null) || (texts.Count == 0 && !mayBeEmpty))
        {
            throw new InputException($"The request's '{key}' must be a list of {(mayBeEmpty ? "" : "one or more ")}texts.");
        }
    }

    protected static string MapModel(string model, Func<IReadOnlyList<string>, IReadOnlyList<string>> map) =>
        map([model]) is [string only] ? only : throw new InputException($"{MessageText.Quote(model)} must name one file.");

    private static bool NamesKind(string text)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            return document.RootElement.ValueKind == JsonValueKind.Object && document.RootElement.TryGetProperty(KindKey, out _);
        }
        catch (JsonException)
        {
            return false;
        }
    }
}

internal sealed record TrainRequest(JobSpec Job) : JobRequest
{
    public override string? KindName() => null;

    public override IEnumerable<string> Paths() =>
        Job.Data.Train.Concat(Job.Data.Test).Concat(Job.Model.Module?.File is { } network ? [network] : []);

    public override TrainRequest MapPaths(Func<IReadOnlyList<string>, IReadOnlyList<string>> map) => new(Job with
    {
        Data = Job.Data with { Train = map(Job.Data.Train), Test = map(Job.Data.Test) },
        Model = Job.Model.WithFile(file => MapModel(file, map)),
    });

    public override string ToJson() => JobFile.ToStoredJson(Job);
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    AllowOutOfOrderMetadataProperties = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(JobRequest))]
internal sealed partial class RequestJson : JsonSerializerContext;
