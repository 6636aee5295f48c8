using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets;

/// <summary>
/// <c>dataset.json</c>, which describes a folder of shard files and is written last. Nothing here waits for the disk: checksums
/// show what a power cut has spoilt, and the data can be read again.
/// </summary>
internal static class Manifest
{
    public const string FileName = "dataset.json";

    // Version 2 added bands, lists of values and prices; version 3 clusters, times, pooling, rows with no label and amounts.
    private const int Version = 3;

    public static void Write(Dataset dataset, string folder)
    {
        byte[] bytes = JsonSerializer.SerializeToUtf8Bytes(DatasetDocument.Of(dataset), DatasetJsonWriter.Default.DatasetDocument);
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
                ? contents.Deserialize(DatasetJson.Default.DatasetDocument)!.ToDataset(Path.GetDirectoryName(path)!)
                : throw new InvalidDataException("The checksum differs.");
        }
        catch (Exception failure)
            when (JsonShorthand.IsMisshapen(failure) || failure is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException(
                $"{MessageText.Printable(path)} is missing or damaged. Start the job afresh to read the data again.", failure);
        }
    }

    public static string Hex(ulong checksum) => checksum.ToString("x16", CultureInfo.InvariantCulture);
}
