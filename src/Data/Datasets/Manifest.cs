using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Core;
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

    // Version 2 added bands, lists of values and prices.
    private const int Version = 2;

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
        StrataJson.Write(json, dataset.Strata);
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
                new StratumCounts(split.List("rows", rows => rows.GetInt64()), split.List("weights", weight => weight.GetDouble()))
                {
                    Prices = split.Has("prices") ? split.List("prices", price => price.GetDouble()) : null,
                },
                Array.ConvertAll(
                    split.Texts("shards"), hex => ulong.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture)))
            : null;
        return new Dataset
        {
            Label = json.Text("label"),
            Encoder = encoder,
            Strata = StrataJson.Read(json),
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
            json.WriteList("prices", split.Counts.Prices, json.WriteNumberValue);
            json.WriteTexts("shards", split.Checksums.Select(Hex));
            json.WriteEndObject();
        }
    }
}
