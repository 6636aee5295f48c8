using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets;

/// <summary>What to make of a table.</summary>
internal sealed record IngestPlan(DataSpec Data, StratificationKeys Keys, ulong Seed = 0)
{
    /// <summary>Null to choose from the data's size.</summary>
    public int? Shards { get; init; }

    /// <summary>For a deep network, whose every shard costs a forward pass and a large gradient at each step.</summary>
    public bool WantsFewShards { get; init; }

    /// <summary>The chance that a training row is set aside for certification, whatever it holds.</summary>
    public double CertificationShare { get; init; }

    /// <summary>For audits with an entity: the rows offered to the certificate all remain in the training part too.</summary>
    public bool KeepsCertificationRows { get; init; }

    /// <summary>Read in place of <see cref="DataSpec.Train"/>.</summary>
    public TableSource? Train { get; init; }

    /// <summary>Read in place of <see cref="DataSpec.Test"/>.</summary>
    public TableSource? Test { get; init; }

    /// <summary>For audits: a model's encoder, used as it is. One class alone is then no error.</summary>
    public FeatureEncoder? Encoder { get; init; }

    /// <summary>For audits: a model's classes. With none, and no features, they come from the labels and decisions.</summary>
    public Classes? Classes { get; init; }

    /// <summary>Told how far the reading has come, often.</summary>
    public Action<ReadProgress>? Progress { get; init; }

    /// <summary>The silos that share the reading; null to read on this machine. <see cref="Data"/> must then name single files.</summary>
    public ISplitExecutor? Cluster { get; init; }

    /// <summary>The size of the first splits. It decides the rounding of sums, so only tests change it.</summary>
    public long SplitBytes { get; init; } = InputSplit.UsualBytes;

    /// <summary>How the rows of the training files, or of the test files, are set aside.</summary>
    public Partition PartitionOf(string role) => role == Split.TestName
        ? Partition.AllTest
        : new Partition(Seed, Test is null && Data.Test.Count == 0 ? Data.Holdout ?? 0 : 0, CertificationShare);
}
