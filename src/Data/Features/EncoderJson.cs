using System.Text.Json;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>An encoder as it stands in a model file or a data set's manifest, whose version covers it.</summary>
internal static class EncoderJson
{
    public static void Write(FeatureEncoder encoder, Utf8JsonWriter json)
    {
        json.WriteStartObject();
        json.WriteObjects("numbers", encoder.Numbers, column =>
        {
            json.WriteString("name", column.Name);
            json.WriteNumber("center", column.Center);
            json.WriteNumber("scale", column.Scale);
            WriteFlag(json, "date", column.IsDate);
            WriteFlag(json, "hasMissing", column.HasMissing);
            WriteFlag(json, "lenient", column.Lenient);
        });
        json.WriteObjects("texts", encoder.Texts, column =>
        {
            json.WriteString("name", column.Name);
            json.WriteTexts("levels", column.Levels);
            json.WriteTexts("aliases", column.Aliases.Count > 0 ? column.Aliases : null);
        });
        if (encoder.Sparse is SparseColumns sparse)
        {
            json.WriteStartObject("sparse");
            json.WriteNumber("count", sparse.Indices.Length);
            json.WriteBase64String("packed", sparse.Pack());
            json.WriteEndObject();
        }

        json.WriteTexts("missing", encoder.Reading.Missing);
        json.WriteTexts("positions", encoder.Reading.Positions);
        if (encoder.Reading is { Positions: not null, Label: string label })
        {
            json.WriteString("label", label);
        }

        json.WriteEndObject();
    }

    public static FeatureEncoder Read(JsonElement json)
    {
        try
        {
            return new FeatureEncoder(
                json.List("numbers", ReadNumbers),
                json.List("texts", column => new TextColumn(
                    column.Text("name"), column.Texts("levels"), column.Has("aliases") ? column.Texts("aliases") : [])),
                json.TryGetProperty("sparse", out JsonElement sparse)
                    ? SparseColumns.Unpack(
                        sparse.GetProperty("count").GetInt32(), sparse.GetProperty("packed").GetBytesFromBase64())
                    : null,
                ReadHints.None with
                {
                    Missing = json.Has("missing") ? json.Texts("missing") : null,
                    Positions = json.Has("positions") ? json.Texts("positions") : null,
                    Label = json.Has("label") ? json.Text("label") : null,
                });
        }
        catch (Exception failure) when (JsonShorthand.IsMisshapen(failure))
        {
            throw new InputException("The feature encoder is damaged.", failure);
        }
    }

    private static void WriteFlag(Utf8JsonWriter json, string name, bool isSet)
    {
        if (isSet)
        {
            json.WriteBoolean(name, true);
        }
    }

    private static NumberColumn ReadNumbers(JsonElement json)
    {
        bool Flag(string name) => json.TryGetProperty(name, out JsonElement flag) && flag.GetBoolean();
        (double center, double scale) = (json.GetProperty("center").GetDouble(), json.GetProperty("scale").GetDouble());
        return double.IsFinite(center) && double.IsFinite(scale) && scale > 0
            ? new NumberColumn(json.Text("name"), Flag("date"), center, scale, Flag("hasMissing"), Flag("lenient"))
            : throw new FormatException("A column's centre or scale is out of range.");
    }
}
