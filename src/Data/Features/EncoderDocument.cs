using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>An encoder as it stands in a model file or a data set's manifest, whose version covers it.</summary>
internal sealed record EncoderDocument(
    NumberDocument[] Numbers, TextDocument[] Texts, SparseDocument? Sparse = null, ImageDocument? Image = null,
    IReadOnlyList<string>? Missing = null, IReadOnlyList<string>? Positions = null, string? Label = null)
{
    /// <param name="encoder">The encoder.</param>
    /// <param name="withRows">Whether to keep how many rows have each level, as a data set does and a model does not.</param>
    public static EncoderDocument Of(FeatureEncoder encoder, bool withRows) => new(
        [.. encoder.Numbers.Select(column => NumberDocument.Of(column, encoder.Reading))],
        [.. encoder.Texts.Select(column => TextDocument.Of(column, encoder.Reading, withRows))],
        encoder.Sparse is { } sparse ? new SparseDocument(sparse.Indices.Length, sparse.Pack()) : null,
        encoder.Image is (string name, var (channels, height, width)) ? new ImageDocument(name, [channels, height, width]) : null,
        encoder.Reading.Missing, encoder.Reading.Positions, encoder.Reading.Positions is null ? null : encoder.Reading.Label);

    public static FeatureEncoder Read(JsonElement json)
    {
        try
        {
            return (json.Deserialize(EncoderJson.Default.EncoderDocument) ?? throw new FormatException("It is null.")).ToEncoder();
        }
        catch (Exception failure) when (JsonShorthand.IsMisshapen(failure))
        {
            throw new InputException("The feature encoder is damaged.", failure);
        }
    }

    /// <summary>The serializer lets a null through as a list's item, so each list is checked here.</summary>
    [return: NotNullIfNotNull(nameof(items))]
    public static IReadOnlyList<T>? Whole<T>(IReadOnlyList<T>? items)
        where T : class => items?.Contains(null) == true ? throw new FormatException("A list holds a null.") : items;

    /// <summary>A value's place among the names that the format gives it.</summary>
    public static int Among(string?[] names, string? name) =>
        Array.IndexOf(names, name) is >= 0 and int index ? index : throw new FormatException($"'{name}' is unknown.");

    public FeatureEncoder ToEncoder()
    {
        ReadHints reading = ReadHints.None with
        {
            Missing = Whole(Missing),
            Positions = Whole(Positions),
            Label = Label,
            Learned = Whole(Numbers).Select(column => (column.Name, column.Read))
                .Concat(Whole(Texts).Select(column => (column.Name, column.Read)))
                .Where(column => column.Read is not null).DistinctBy(column => column.Name)
                .ToDictionary(column => column.Name, column => column.Read!.ToReading()),
        };
        return Image is not null
            ? new FeatureEncoder(Image.ToColumn(), reading)
            : new FeatureEncoder(
                Array.ConvertAll(Numbers, column => column.ToColumn()), Array.ConvertAll(Texts, column => column.ToColumn()),
                Sparse is null ? null : SparseColumns.Unpack(Sparse.Count, Sparse.Packed), reading);
    }
}

/// <summary>A flag that is not set is left out.</summary>
internal sealed record NumberDocument(
    string Name, double Center, double Scale, bool? Date = null, bool? HasMissing = null, bool? Lenient = null, bool? Boolean = null,
    double[]? Range = null, Rescaling? Rescaling = null, ReadingDocument? Read = null, string? Base = null)
{
    // In the order of the enumeration.
    private static readonly string?[] Bases = [null, "logit", "amount", "log"];

    public static NumberDocument Of(NumberColumn column, ReadHints reading) => new(
        column.Name, column.Center, column.Scale, Flag(column.IsDate), Flag(column.HasMissing), Flag(column.Lenient),
        Flag(column.IsBoolean), column.Range is var (least, greatest) ? [least, greatest] : null, column.Rescaling,
        ReadingDocument.Of(reading, column.Name), Bases[(int)column.Base]);

    public static bool? Flag(bool isSet) => isSet ? true : null;

    public NumberColumn ToColumn() => double.IsFinite(Center) && double.IsFinite(Scale) && Scale > 0 && Rescaling?.IsValid() != false
        ? new NumberColumn(Name, Date == true, Center, Scale, HasMissing == true, Lenient == true)
        {
            Range = Range is [double least, double greatest] ? (least, greatest) : null,
            Rescaling = Rescaling,
            Base = (BaseScale)EncoderDocument.Among(Bases, Base),
            IsBoolean = Boolean == true,
        }
        : throw new FormatException("A column's centre, scale or rescaling is out of range.");
}

internal sealed record TextDocument(
    string Name, IReadOnlyList<string> Levels, IReadOnlyList<string>? Aliases = null, string? Matching = null, bool? Boolean = null,
    double? Pooled = null, IReadOnlyList<long>? Rows = null, ReadingDocument? Read = null)
{
    // In the order of the enumeration.
    private static readonly string?[] Matchings = [null, "whole", "codes", "exact"];

    public static TextDocument Of(TextColumn column, ReadHints reading, bool withRows) => new(
        column.Name, column.Levels, column.Aliases is [] ? null : column.Aliases, Matchings[(int)column.Matching],
        NumberDocument.Flag(column.IsBoolean), column.PooledShare > 0 ? column.PooledShare : null, withRows ? column.LevelRows : null,
        ReadingDocument.Of(reading, column.Name));

    public TextColumn ToColumn() =>
        new(Name, EncoderDocument.Whole(Levels), EncoderDocument.Whole(Aliases) ?? [], (Matching)EncoderDocument.Among(Matchings, Matching))
        {
            IsBoolean = Boolean == true,
            PooledShare = Pooled ?? 0,
            LevelRows = Rows?.Count == Levels.Count ? Rows : null,
        };
}

/// <summary>With the keys and values of the settings under <c>data:</c>. What is absent had no need to be chosen.</summary>
internal sealed record ReadingDocument(
    string? Decimal = null, string? Dates = null, [property: JsonPropertyName("earliest_year")] int? EarliestYear = null,
    IReadOnlyList<string>? Missing = null)
{
    // In the order of DecimalMark and of DateOrder.
    private static readonly string?[] Marks = [null, "point", "comma"];
    private static readonly string?[] Orders = [null, "dmy", "mdy", "ymd"];

    public static ReadingDocument? Of(ReadHints reading, string column) =>
        reading.Learned.GetValueOrDefault(column) is var (notation, missing)
            ? new(
                Marks[(int)notation.Mark], Orders[(int)notation.Order],
                notation.EarliestYear == DateText.UsualEarliestYear ? null : notation.EarliestYear, missing)
            : null;

    public ColumnReading ToReading() => new(
        new Notation((DecimalMark)EncoderDocument.Among(Marks, Decimal), (DateOrder)EncoderDocument.Among(Orders, Dates))
        {
            EarliestYear = EarliestYear is < 1000 or > 9900
                ? throw new FormatException("A column's earliest year is out of range.")
                : EarliestYear ?? DateText.UsualEarliestYear,
        },
        EncoderDocument.Whole(Missing));
}

internal sealed record SparseDocument(int Count, byte[] Packed);

internal sealed record ImageDocument(string Name, int[] Shape)
{
    public ImageColumn ToColumn() => Shape is [int channels, int height, int width] && new ImageShape(channels, height, width).IsValid
        ? new ImageColumn(Name, new ImageShape(channels, height, width))
        : throw new FormatException("The images' shape is not valid.");
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(EncoderDocument))]
internal sealed partial class EncoderJson : JsonSerializerContext;
