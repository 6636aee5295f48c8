using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;

namespace DistOpt.Data.Datasets;

/// <summary>What makes some rows depend on each other.</summary>
internal enum Clustering
{
    None,

    /// <summary>They share a value of <see cref="DataSpec.Entity"/>.</summary>
    Entities,

    /// <summary>They are copies of one row.</summary>
    Copies,
}

/// <summary>A folder of shard files, with the encoder and the strata that all its parts share.</summary>
internal sealed record Dataset
{
    public required FeatureEncoder Encoder { get; init; }

    public required StratumTable Strata { get; init; }

    /// <summary>The label column's name as the file spells it.</summary>
    public required string Label { get; init; }

    public required Split Train { get; init; }

    public Split? Test { get; init; }

    /// <summary>Rows set aside before anything was fitted, the encoder included.</summary>
    public Split? Certification { get; init; }

    /// <summary>Unless this is None, a cluster's rows share a part, and <see cref="Certification"/> has one row of each.</summary>
    public Clustering Clusters { get; init; }

    /// <summary>Kish's Σm² / Σm over the training rows' clusters, from a sample of them where they are many.</summary>
    public double MeanClusterSize { get; init; } = 1;

    /// <summary>Whether the shards' times are dates, as days since 1970.</summary>
    public bool TimeIsDate { get; init; }

    public required IReadOnlyList<DataFile> Files { get; init; }

    /// <summary>For the training files, what <see cref="Reading.FileHead.HashColumns"/> gives.</summary>
    public IReadOnlyList<uint[]> FileHeads { get; init; } = [];

    /// <summary>What was detected, such as the delimiter.</summary>
    public required IReadOnlyList<string> Notes { get; init; }

    public required IReadOnlyList<Warning> Warnings { get; init; }

    public Split SplitNamed(string name) =>
        Array.Find([Train, Test, Certification], split => split?.Name == name) ?? throw new ArgumentOutOfRangeException(nameof(name));

    /// <summary>Opens what <see cref="Ingest"/> wrote. The folder may have moved since.</summary>
    public static Dataset Open(string folder) => Manifest.Read(folder);
}
