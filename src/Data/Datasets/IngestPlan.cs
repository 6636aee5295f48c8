using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Distributed;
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

    /// <summary>Whether an audit looks for copies of rows, as training always does.</summary>
    public bool FindsCopies { get; init; }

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

    /// <summary>Whether the rows are only counted, by a model's encoder or with no features.</summary>
    public bool IsAudit => Encoder is not null || Data.Features is [];

    /// <summary>Those that the keys name.</summary>
    public Membership[] Memberships => Membership.UsedBy(Keys, Data.Memberships);

    /// <summary>How the user named the time column.</summary>
    public string TimeSetting => IsAudit ? "--over" : "data.time";

    /// <summary>Whether the test rows come from a source of their own.</summary>
    public bool HasTestRows => Test is not null || Data.Test.Count > 0;
}
