using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using DistOpt.Core;
using DistOpt.Data.Datasets;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Writes a job as JSON, with its keys in one order.</summary>
internal static class JobWriter
{
    public const string VersionKey = "format_version";

    /// <summary>Of a stored job. One with no version is of the first, which always names its model too.</summary>
    public const int Version = 2;

    /// <summary>For files that people read: <c>&lt;=</c> stays as it is, and lines end alike on every system.</summary>
    public static JsonWriterOptions Readable =>
        new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    // The text is part of a run's fingerprint. So a new key is written only where it is set, and earlier runs can still be resumed.
    public static string Write(JobSpec job, bool withVersion)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer, Readable))
        {
            json.WriteStartObject();
            json.WriteIfGiven(VersionKey, withVersion ? Version : null);
            json.WriteStartObject("data");
            WriteData(json, job.Data);
            MonotoneSection.Write(json, job.Monotone);
            json.WriteEndObject();
            ModelSection.Write(json, job.Model);
            json.WriteString(job.Objective.Maximize ? "maximize" : "minimize", job.Objective.Quantity.Text);
            CostsSection.Write(json, job.Data.Costs);
            json.WriteTexts("require", job.Requirements.Where(rule => !rule.IsImplied).Select(rule => rule.Text));
            json.WriteList("cutoffs", job.Cutoffs.Count > 0 ? job.Cutoffs : null, json.WriteNumberValue);
            json.WriteIfGiven("holds_on", job.HoldsOn == HoldsOn.New ? null : JobReader.HoldsOnNames[(int)job.HoldsOn]);
            json.WriteIfGiven("confidence", job.Confidence);
            var settings = job.Method.Settings.OrderBy(setting => setting.Key, StringComparer.Ordinal);
            json.WriteMap("method", settings.Prepend(new("name", job.Method.Name)), json.WriteString);
            json.WriteNumber("seed", job.Seed);
            json.WriteIfGiven("steps", job.Steps);
            json.WriteIfGiven("shards", job.Shards);
            json.WriteIfGiven("time_limit", job.TimeLimit?.TotalSeconds);
            json.WriteIfGiven("stationarity", job.StationarityPasses);
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    public static void WriteIfGiven(this Utf8JsonWriter json, string key, string? text)
    {
        if (text is not null)
        {
            json.WriteString(key, text);
        }
    }

    public static void WriteIfGiven(this Utf8JsonWriter json, string key, double? number)
    {
        if (number is not null)
        {
            json.WriteNumber(key, number.Value);
        }
    }

    /// <summary>Writes an object with a property for each entry, or nothing if there are none.</summary>
    public static void WriteMap<T>(this Utf8JsonWriter json, string key, IEnumerable<KeyValuePair<string, T>> map, Action<string, T> write)
    {
        if (!map.Any())
        {
            return;
        }

        json.WriteStartObject(key);
        foreach ((string name, T value) in map)
        {
            write(name, value);
        }

        json.WriteEndObject();
    }

    /// <summary>A document as <see cref="Readable"/> lays it out.</summary>
    public static string ToReadable(this JsonNode json) =>
        json.ToJsonString(new() { WriteIndented = true, NewLine = "\n", Encoder = Readable.Encoder });

    private static void WriteData(Utf8JsonWriter json, DataSpec data)
    {
        json.WriteTexts("train", data.Train);
        json.WriteTexts("test", data.Test.Count > 0 ? data.Test : null);
        json.WriteIfGiven("holdout", data.Holdout);
        json.WriteIfGiven("holdout", data.HoldoutSlice?.Text);
        json.WriteIfGiven("entity", data.Entity);
        json.WriteIfGiven("time", data.Time);
        json.WriteString("label", data.Label);
        json.WriteIfGiven("positive", data.Positive);
        json.WriteTexts("features", data.Features);
        json.WriteTexts("ignore", data.Ignore.Count > 0 ? data.Ignore : null);
        json.WriteTexts("categorical", data.Categorical.Count > 0 ? data.Categorical : null);
        json.WriteIfGiven("min_category_rows", data.MinCategoryRows);
        json.WriteIfGiven("weight", data.Weight);
        json.WriteIfGiven("exposure", data.Exposure);
        json.WriteIfGiven("base_score", data.BaseScore);
        json.WriteIfGiven("base_score_is_unseen", data.BaseScoreIsUnseen ? "true" : null);
        MembershipsSection.Write(json, data.Memberships);
        TorchSections.WriteImage(json, data.Image);
        foreach ((string key, bool isList, _) in ReadOptions.Keys)
        {
            if (key == "missing" && data.Read.MissingByColumn.Count > 0)
            {
                json.WriteMap(key, data.Read.MissingEntries, json.WriteTexts);
                continue;
            }

            IReadOnlyList<string>? given = data.Read.Given.GetValueOrDefault(key);
            json.WriteTexts(key, isList ? given : null);
            json.WriteIfGiven(key, isList ? null : given?[0]);
        }
    }
}
