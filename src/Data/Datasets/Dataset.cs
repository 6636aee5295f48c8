using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;

namespace DistOpt.Data.Datasets;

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

    public required IReadOnlyList<DataFile> Files { get; init; }

    /// <summary>What was detected, such as the delimiter.</summary>
    public required IReadOnlyList<string> Notes { get; init; }

    public required IReadOnlyList<Warning> Warnings { get; init; }

    public Split SplitNamed(string name) =>
        Array.Find([Train, Test, Certification], split => split?.Name == name) ?? throw new ArgumentOutOfRangeException(nameof(name));

    /// <summary>Opens what <see cref="Ingest"/> wrote. The folder may have moved since.</summary>
    public static Dataset Open(string folder) => Manifest.Read(folder);
}
