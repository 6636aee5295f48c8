using System.Text.Json;
using DistOpt.Data.Images;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>An encoder as it stands in a model file or a data set's manifest, whose version covers it.</summary>
internal static class EncoderJson
{
    // In the order of DecimalMark and of DateOrder.
    private static readonly string?[] Marks = [null, "point", "comma"];
    private static readonly string?[] Orders = [null, "dmy", "mdy", "ymd"];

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
            json.WriteList("range", column.Range is var (least, greatest) ? (double[])[least, greatest] : null, json.WriteNumberValue);
            WriteReading(json, encoder.Reading.Learned.GetValueOrDefault(column.Name));
        });
        json.WriteObjects("texts", encoder.Texts, column =>
        {
            json.WriteString("name", column.Name);
            json.WriteTexts("levels", column.Levels);
            json.WriteTexts("aliases", column.Aliases.Count > 0 ? column.Aliases : null);
            if (column.Matching != Matching.Numbers)
            {
                json.WriteString("matching", column.Matching == Matching.Exact ? "exact" : "codes");
            }

            WriteReading(json, encoder.Reading.Learned.GetValueOrDefault(column.Name));
        });
        if (encoder.Sparse is SparseColumns sparse)
        {
            json.WriteStartObject("sparse");
            json.WriteNumber("count", sparse.Indices.Length);
            json.WriteBase64String("packed", sparse.Pack());
            json.WriteEndObject();
        }

        encoder.Image?.Write(json);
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
            if (ImageColumn.Read(json) is { } image)
            {
                return new FeatureEncoder(image, ReadHints.None with { Missing = json.Has("missing") ? json.Texts("missing") : null });
            }

            return new FeatureEncoder(
                json.List("numbers", ReadNumbers),
                json.List("texts", ReadTexts),
                json.TryGetProperty("sparse", out JsonElement sparse)
                    ? SparseColumns.Unpack(
                        sparse.GetProperty("count").GetInt32(), sparse.GetProperty("packed").GetBytesFromBase64())
                    : null,
                ReadHints.None with
                {
                    Missing = json.Has("missing") ? json.Texts("missing") : null,
                    Positions = json.Has("positions") ? json.Texts("positions") : null,
                    Label = json.Has("label") ? json.Text("label") : null,
                    Learned = json.List("numbers", column => column).Concat(json.List("texts", column => column))
                        .Where(column => column.Has("read")).DistinctBy(column => column.Text("name"))
                        .ToDictionary(column => column.Text("name"), column => ReadReading(column.GetProperty("read"))),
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

    // With the keys and values of the settings under data:. What is absent had no need to be chosen.
    private static void WriteReading(Utf8JsonWriter json, ColumnReading? reading)
    {
        if (reading is null)
        {
            return;
        }

        json.WriteStartObject("read");
        json.WriteIfGiven("decimal", Marks[(int)reading.Notation.Mark]);
        json.WriteIfGiven("dates", Orders[(int)reading.Notation.Order]);
        if (reading.Notation.EarliestYear != DateText.UsualEarliestYear)
        {
            json.WriteNumber("earliest_year", reading.Notation.EarliestYear);
        }

        json.WriteTexts("missing", reading.Missing);
        json.WriteEndObject();
    }

    private static ColumnReading ReadReading(JsonElement json)
    {
        int Among(string?[] names, string key) => Array.IndexOf(names, json.Has(key) ? json.Text(key) : null) is >= 0 and int index
            ? index
            : throw new FormatException($"A column's '{key}' is unknown.");
        int year = json.TryGetProperty("earliest_year", out JsonElement given) ? given.GetInt32() : DateText.UsualEarliestYear;
        return new ColumnReading(
            new Notation((DecimalMark)Among(Marks, "decimal"), (DateOrder)Among(Orders, "dates"))
            {
                EarliestYear = year is >= 1000 and <= 9900 ? year : throw new FormatException("A column's earliest year is out of range."),
            },
            json.Has("missing") ? json.Texts("missing") : null);
    }

    private static TextColumn ReadTexts(JsonElement json) => new(
        json.Text("name"), json.Texts("levels"), json.Has("aliases") ? json.Texts("aliases") : [],
        (json.Has("matching") ? json.Text("matching") : null) switch
        {
            null => Matching.Numbers,
            "codes" => Matching.Codes,
            "exact" => Matching.Exact,
            _ => throw new FormatException("A column's matching is unknown."),
        });

    private static NumberColumn ReadNumbers(JsonElement json)
    {
        bool Flag(string name) => json.TryGetProperty(name, out JsonElement flag) && flag.GetBoolean();
        (double center, double scale) = (json.GetProperty("center").GetDouble(), json.GetProperty("scale").GetDouble());
        return double.IsFinite(center) && double.IsFinite(scale) && scale > 0
            ? new NumberColumn(json.Text("name"), Flag("date"), center, scale, Flag("hasMissing"), Flag("lenient"))
            {
                Range = json.Has("range") && json.List("range", end => end.GetDouble()) is [double least, double greatest]
                    ? (least, greatest)
                    : null,
            }
            : throw new FormatException("A column's centre or scale is out of range.");
    }
}
