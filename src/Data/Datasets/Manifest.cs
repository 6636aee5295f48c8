using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets;

/// <summary>
/// <c>dataset.json</c>, which describes a folder of shard files and is written last. Nothing here waits for the disk: checksums
/// show what a power cut has spoilt, and the data can be read again.
/// </summary>
internal static class Manifest
{
    public const string FileName = "dataset.json";

    private const int Version = 1;

    public static void Write(Dataset dataset, string folder)
    {
        using var contents = new MemoryStream();
        using (var json = new Utf8JsonWriter(contents))
        {
            WriteContents(json, dataset);
        }

        byte[] bytes = contents.ToArray();
        AtomicFile.Write(
            Path.Combine(folder, FileName),
            stream =>
            {
                using var json = new Utf8JsonWriter(stream);
                json.WriteStartObject();
                json.WriteNumber("version", Version);
                json.WriteString("checksum", Hex(XxHash3.HashToUInt64(bytes)));
                json.WritePropertyName("contents");
                json.WriteRawValue(bytes, skipInputValidation: true);
                json.WriteEndObject();
            },
            durable: false);
    }

    public static Dataset Read(string folder)
    {
        string path = Path.GetFullPath(Path.Combine(folder, FileName));
        try
        {
            using var document = JsonDocument.Parse(File.ReadAllBytes(path));
            JsonElement root = document.RootElement;
            if (root.GetProperty("version").GetInt32() is > Version and int newer)
            {
                throw new InputException(
                    $"{MessageText.Printable(path)} was written by a newer DistOpt (data set format {newer}). Upgrade to read it.");
            }

            JsonElement contents = root.GetProperty("contents");
            return root.Text("checksum") == Hex(XxHash3.HashToUInt64(JsonMarshal.GetRawUtf8Value(contents)))
                ? ReadContents(contents, Path.GetDirectoryName(path)!)
                : throw new InvalidDataException("The checksum differs.");
        }
        catch (Exception failure)
            when (JsonShorthand.IsMisshapen(failure) || failure is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException(
                $"{MessageText.Printable(path)} is missing or damaged. Start the job afresh to read the data again.", failure);
        }
    }

    private static string Hex(ulong checksum) => checksum.ToString("x16", CultureInfo.InvariantCulture);

    private static void WriteContents(Utf8JsonWriter json, Dataset dataset)
    {
        json.WriteStartObject();
        json.WriteString("label", dataset.Label);
        json.WritePropertyName("encoder");
        dataset.Encoder.Write(json);
        WriteStrata(json, dataset.Strata);
        WriteSplit(json, Split.TrainName, dataset.Train);
        WriteSplit(json, Split.TestName, dataset.Test);
        WriteSplit(json, Split.CertificationName, dataset.Certification);
        json.WriteObjects("files", dataset.Files, file =>
        {
            json.WriteString("role", file.Role);
            json.WriteString("name", file.Name);
            json.WriteString("hash", file.Hash);
        });
        json.WriteTexts("notes", dataset.Notes);
        json.WriteTexts("warnings", dataset.Warnings.Select(warning => warning.Text));
        json.WriteTexts("warningCodes", dataset.Warnings.Select(warning => warning.Code));
        json.WriteEndObject();
    }

    private static Dataset ReadContents(JsonElement json, string folder)
    {
        var encoder = FeatureEncoder.Read(json.GetProperty("encoder"));
        Split? ReadSplit(string name) => json.TryGetProperty(name, out JsonElement split)
            ? new Split(
                folder, name, encoder.Layout,
                new StratumCounts(split.List("rows", rows => rows.GetInt64()), split.List("weights", weight => weight.GetDouble())),
                Array.ConvertAll(
                    split.Texts("shards"), hex => ulong.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture)))
            : null;
        return new Dataset
        {
            Label = json.Text("label"),
            Encoder = encoder,
            Strata = ReadStrata(json),
            Train = ReadSplit(Split.TrainName) ?? throw new FormatException("There are no training rows."),
            Test = ReadSplit(Split.TestName),
            Certification = ReadSplit(Split.CertificationName),
            Files = json.List("files", file => new DataFile(file.Text("role"), file.Text("name"), file.Text("hash"))),
            Notes = json.Texts("notes"),
            Warnings = Warning.Zip(json.Texts("warnings"), json.Has("warningCodes") ? json.Texts("warningCodes") : null),
        };
    }

    private static void WriteSplit(Utf8JsonWriter json, string name, Split? split)
    {
        if (split is not null)
        {
            json.WriteStartObject(name);
            json.WriteList("rows", split.Counts.Rows, json.WriteNumberValue);
            json.WriteList("weights", split.Counts.Weights, json.WriteNumberValue);
            json.WriteTexts("shards", split.Checksums.Select(Hex));
            json.WriteEndObject();
        }
    }

    private static void WriteStrata(Utf8JsonWriter json, StratumTable table)
    {
        json.WriteTexts("classes", table.Classes.Names);
        if (table.Classes.Positive is int positive)
        {
            json.WriteNumber("positive", positive);
        }

        json.WriteObjects("groups", Enumerable.Range(0, table.GroupNames.Count), group =>
        {
            json.WriteString("column", table.Keys.Groups[group]);
            json.WriteTexts("names", table.GroupNames[group]);
        });
        json.WriteObjects("conditions", table.Keys.Conditions, condition =>
        {
            json.WriteString("column", condition.Column);
            json.WriteString("relation", condition.Relation.ToString());
            json.WriteString("text", condition.Text);
            if (condition.Number is double number)
            {
                json.WriteNumber("number", number);
            }
        });
        json.WriteTexts("decisions", table.Keys.Decisions);
        json.WriteObjects("cells", table.Strata, stratum =>
        {
            json.WriteNumber("label", stratum.Label);
            json.WriteList("groups", stratum.Groups, json.WriteNumberValue);
            json.WriteList("conditions", stratum.Conditions, json.WriteBooleanValue);
            json.WriteList("decisions", stratum.Decisions, json.WriteNumberValue);
        });
    }

    private static StratumTable ReadStrata(JsonElement json) => new(
        new Classes(json.Texts("classes"), json.TryGetProperty("positive", out JsonElement positive) ? positive.GetInt32() : null),
        new StratificationKeys(
            json.List("groups", group => group.Text("column")),
            json.List("conditions", condition => new Comparison(
                condition.Text("column"),
                Enum.TryParse(condition.Text("relation"), out Relation relation)
                    ? relation
                    : throw new FormatException("Unknown relation."),
                condition.Text("text"),
                condition.TryGetProperty("number", out JsonElement number) ? number.GetDouble() : null)),
            json.Texts("decisions")),
        json.List("groups", group => group.Texts("names")),
        json.List("cells", stratum => new Stratum(
            stratum.GetProperty("label").GetInt32(),
            stratum.List("groups", group => group.GetInt32()),
            stratum.List("conditions", holds => holds.GetBoolean()),
            stratum.List("decisions", decision => decision.GetInt32()))));
}
