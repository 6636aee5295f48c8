using System.Buffers;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Jobs;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Models;

/// <summary>Reads and writes <c>model.json</c>.</summary>
internal static class ModelFile
{
    public const string Name = "model.json";
    public const string Advice = "Restore it from a copy, or train again.";

    private const string Format = "distopt-model";
    private const int Version = 3;
    private const int MostBytes = 2000 << 20;
    private const string Kind = "model file";

    private static readonly JobStatus[] Verdicts = [JobStatus.Met, JobStatus.Unproven, JobStatus.Uncertified, JobStatus.Missed];

    public static byte[] ToBytes(StoredModel model)
    {
        // Sized ahead, since a buffer that has to double leaves as much garbage again.
        var format = ModelFormat.For(model.Model);
        var buffer = new ArrayBufferWriter<byte>((int)Math.Min(4096 + format.EstimateBytes(model.Model), 1 << 28));
        using (var json = new Utf8JsonWriter(buffer, JobWriter.Readable))
        {
            json.WriteStartObject();
            json.WriteString("format", Format);
            json.WriteNumber("version", Version);
            json.WriteIfGiven("status", model.Status?.ToString().ToLowerInvariant());
            json.WriteString("label", model.Label);
            json.WriteTexts("classes", model.Classes.Names);
            json.WriteIfGiven("positive", model.Classes.Positive is { } positive ? model.Classes.Names[positive] : null);
            if (model.Classes.Link is { } link)
            {
                json.WritePropertyName("link");
                JsonSerializer.Serialize(json, link, DatasetJsonWriter.Default.Link);
            }

            json.WriteIfGiven("exposure", model.Exposure);
            json.WriteIfGiven("weight", model.Weight);
            json.WriteIfGiven("entity", model.Entity);
            CostsSection.Write(json, model.Costs);
            MembershipsSection.Write(json, model.Memberships);
            if (model.Cutoffs.Count > 0)
            {
                json.WriteLine("cutoffs", model.Cutoffs.Select(cutoff => cutoff.Share));
                json.WriteLine("thresholds", model.Cutoffs.Select(cutoff => cutoff.Threshold + 0f));
            }

            json.WriteString(model.Objective.Maximize ? "maximize" : "minimize", model.Objective.Quantity.Text);
            json.WriteTexts("requirements", model.Requirements.Select(requirement => requirement.Text));
            json.WriteTexts("training", model.TrainingHashes is [] ? null : model.TrainingHashes);
            json.WritePropertyName("encoder");
            model.Encoder.Write(json);
            json.WritePropertyName(format.Key);
            format.Write(json, model.Model, model.Encoder);
            if (model.Outcome is { } outcome)
            {
                json.WritePropertyName("outcome");
                format.WriteOutcome(json, outcome, model.Encoder);
            }

            CalibrationFormat.Write(json, model.Calibrator);
            if (model.FeatureMeans is { } means)
            {
                json.WriteLine("means", means);
            }

            json.Flush();
            json.WriteString(ModelChecksum.Key, ModelChecksum.Of(buffer.WrittenSpan));
            json.WriteEndObject();
        }

        return [.. buffer.WrittenSpan, (byte)'\n'];
    }

    /// <summary>
    /// Reads a model file, or the one in an output folder. Throws <see cref="InputException"/> if it is damaged or too new.
    /// </summary>
    public static StoredModel Load(string path) => Parse(Document.Read(Locate(path), Kind, MostBytes), Locate(path));

    /// <summary>The path itself or, for an output folder, that of its model.</summary>
    public static string Locate(string path) => Directory.Exists(path) ? Path.Combine(path, Name) : path;

    /// <summary>Reads a model from a stream, which messages call <paramref name="name"/>.</summary>
    public static StoredModel Load(Stream stream, string name) => Parse(Document.Read(stream, name, Kind, MostBytes), name);

    private static StoredModel Parse(ReadOnlyMemory<byte> utf8, string name)
    {
        try
        {
            using JsonDocument document = JsonDocument.Parse(utf8);
            JsonElement root = document.RootElement;
            if (root.ValueKind != JsonValueKind.Object || Optional(root, "format") != Format)
            {
                throw NotAModel();
            }

            int version = root.GetProperty("version").GetInt32();
            if (version > Version)
            {
                throw new InputException(
                    $"A newer DistOpt wrote this model, in format {version}; this one reads up to {Version}. Update DistOpt.");
            }

            return Optional(root, ModelChecksum.Key) == ModelChecksum.Of(utf8.Span)
                ? Read(root)
                : throw new InputException($"The model was altered after training: its checksum does not match. {Advice}");
        }
        catch (Exception error) when (error is InputException || JsonShorthand.IsMisshapen(error))
        {
            string message = error switch
            {
                InputException => error.Message,
                JsonException when utf8.IsEmpty => $"The model file is empty. {Advice}",
                JsonException when utf8.Span.IndexOf("\"distopt-model\""u8) < 0 => NotAModel().Message,
                JsonException json => $"The model is cut short or damaged at line {json.LineNumber + 1}. {Advice}",
                _ => $"The model is damaged: a part is missing or does not fit. {Advice}",
            };
            throw new InputException($"{MessageText.Printable(name)}: {message}", error);
        }
    }

    private static StoredModel Read(JsonElement root)
    {
        string[] names = root.Texts("classes");
        int? positive = Optional(root, "positive") is { } name ? Array.IndexOf(names, name) : null;
        Link? link = root.Has("link") ? root.GetProperty("link").Deserialize(DatasetJson.Default.Link) : null;
        var classes = new Classes(names, positive) { Link = link };
        if ((link is null ? names.Length < 2 : names is not []) || positive < 0 || names.Distinct().Count() < names.Length)
        {
            throw new FormatException("The classes are not valid.");
        }

        FeatureEncoder encoder = FeatureEncoder.Read(root.GetProperty("encoder"));
        bool maximize = root.Has("maximize");
        Model model = ModelFormat.ReadModel(root, encoder, classes.Count);
        return new StoredModel(
            encoder,
            model,
            root.Text("label"),
            classes,
            Optional(root, "weight"),
            RequirementParser.ParseObjective(root.Text(maximize ? "maximize" : "minimize"), maximize),
            [.. root.Texts("requirements").Select(RequirementParser.Parse)])
        {
            Status = Optional(root, "status") is { } status
                ? Verdicts.Single(verdict => status.Equals(verdict.ToString(), StringComparison.OrdinalIgnoreCase))
                : null,
            Checksum = root.Text(ModelChecksum.Key),
            TrainingHashes = root.Has("training") ? root.Texts("training") : [],
            Outcome = root.TryGetProperty("outcome", out JsonElement outcome)
                ? ModelFormat.For(model).ReadOutcome(outcome, model, encoder, names.Length)
                : null,
            Exposure = Optional(root, "exposure"),
            Entity = Optional(root, "entity"),
            Costs = CostsSection.Read(root),
            Memberships = MembershipsSection.Read(root),
            Cutoffs = root.Has("cutoffs") ? [.. root.List("cutoffs", share => share.GetDouble()).Zip(root.Floats("thresholds"))] : [],
            Calibrator = CalibrationFormat.Read(root, names.Length),
            FeatureMeans = !root.Has("means") ? null
                : root.Floats("means") is var means && means.Length == FeatureSchemas.Of(encoder).FirstSparse ? means
                : throw new FormatException("The means do not fit the features."),
        };
    }

    private static InputException NotAModel() =>
        new($"This is not a DistOpt model. Give the {Name} that training wrote, or its folder.");

    private static string? Optional(JsonElement parent, string key) => parent.Has(key) ? parent.Text(key) : null;
}
