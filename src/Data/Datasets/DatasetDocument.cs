using System.Globalization;
using System.Text.Json.Serialization;
using DistOpt.Core;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;

namespace DistOpt.Data.Datasets;

/// <summary>The contents of <c>dataset.json</c>. What has a default is absent from some earlier format.</summary>
internal sealed record DatasetDocument(
    string Label, EncoderDocument Encoder, IReadOnlyList<string> Classes, GroupDocument[] Groups, ConditionDocument[] Conditions,
    IReadOnlyList<string> Decisions, IReadOnlyList<Stratum> Cells, PartDocument Train, IReadOnlyList<DataFile> Files,
    IReadOnlyList<string> Notes, string[] Warnings, string[]? WarningCodes = null, int? Positive = null, CostsDocument? Costs = null,
    PartDocument? Test = null, PartDocument? Certification = null, string Clusters = "None", double MeanClusterSize = 1,
    bool TimeIsDate = false, IReadOnlyList<uint[]>? FileHeads = null, Link? Link = null,
    IReadOnlyList<string>? Memberships = null, int Profiles = 1)
{
    public static DatasetDocument Of(Dataset data)
    {
        (Classes classes, StratificationKeys keys, IReadOnlyList<IReadOnlyList<string>> names, IReadOnlyList<Stratum> strata) = data.Strata;
        return new(
            data.Label, EncoderDocument.Of(data.Encoder, withRows: true), classes.Names,
            [.. keys.Groups.Zip(names, (group, values) => new GroupDocument(group.Column, values, [.. group.Edges]))],
            [.. keys.Conditions.Select(ConditionDocument.Of)],
            keys.Decisions, strata, PartDocument.Of(data.Train)!, data.Files, data.Notes,
            [.. data.Warnings.Select(warning => warning.Text)], [.. data.Warnings.Select(warning => warning.Code)], classes.Positive,
            keys.Costs is { } costs ? new CostsDocument(costs.FalsePositive.ToString(), costs.FalseNegative.ToString()) : null,
            PartDocument.Of(data.Test), PartDocument.Of(data.Certification), data.Clusters.ToString(), data.MeanClusterSize,
            data.TimeIsDate, data.FileHeads, classes.Link, data.Strata.Memberships, data.Strata.Profiles);
    }

    public Dataset ToDataset(string folder)
    {
        FeatureEncoder encoder = Encoder.ToEncoder();
        var keys = new StratificationKeys(
            Array.ConvertAll(Groups, group => new GroupKey(group.Column) { Edges = [.. group.Edges ?? []] }),
            Array.ConvertAll(Conditions, condition => condition.ToComparison()),
            Decisions)
        {
            Costs = Costs is null ? null : new Costs(Price.Parse(Costs.FalsePositive), Price.Parse(Costs.FalseNegative)),
        };
        return new Dataset
        {
            Label = Label,
            Encoder = encoder,
            Strata = new StratumTable(
                new Classes(Classes, Positive) { Link = Link }, keys, Array.ConvertAll(Groups, group => group.Names), Cells)
            {
                Memberships = Memberships ?? [],
                Profiles = Profiles,
            },
            Train = Train.ToSplit(folder, Split.TrainName, encoder),
            Test = Test?.ToSplit(folder, Split.TestName, encoder),
            Certification = Certification?.ToSplit(folder, Split.CertificationName, encoder),
            Clusters = Enum.Parse<Clustering>(Clusters),
            MeanClusterSize = MeanClusterSize,
            TimeIsDate = TimeIsDate,
            Files = Files,
            FileHeads = FileHeads ?? [],
            Notes = Notes,
            Warnings = Warning.Zip(Warnings, WarningCodes),
        };
    }
}

internal sealed record GroupDocument(string Column, IReadOnlyList<string> Names, Literal[]? Edges = null);

internal sealed record ConditionDocument(string Column, string Relation, string Text, double? Number = null, Literal[]? Choices = null)
{
    public static ConditionDocument Of(Comparison test) =>
        new(test.Column, test.Relation.ToString(), test.Text, test.Number, [.. test.Choices]);

    public Comparison ToComparison() => new(Column, Enum.Parse<Relation>(Relation), Text, Number) { Choices = [.. Choices ?? []] };
}

internal sealed record CostsDocument(
    [property: JsonPropertyName("false_positive")] string FalsePositive,
    [property: JsonPropertyName("false_negative")] string FalseNegative);

/// <summary>A part's totals by stratum, and its shards' checksums.</summary>
internal sealed record PartDocument(long[] Rows, double[] Weights, string[] Shards, double[]? Prices = null)
{
    public static PartDocument? Of(Split? part) =>
        part is null ? null : new(part.Counts.Rows, part.Counts.Weights, [.. part.Checksums.Select(Manifest.Hex)], part.Counts.Prices);

    public Split ToSplit(string folder, string name, FeatureEncoder encoder) => new(
        folder, name, encoder.Layout, new StratumCounts(Rows, Weights) { Prices = Prices },
        Array.ConvertAll(Shards, hex => ulong.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture)));
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(DatasetDocument))]
internal sealed partial class DatasetJson : JsonSerializerContext;

/// <summary>
/// Writes by generated code alone. Every run writes these documents, and the metadata for reading them is 500 more methods to compile.
/// </summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    IgnoreReadOnlyProperties = true,
    GenerationMode = JsonSourceGenerationMode.Serialization)]
[JsonSerializable(typeof(DatasetDocument))]
internal sealed partial class DatasetJsonWriter : JsonSerializerContext;
