using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What the scan of one split found.</summary>
/// <param name="Rows">Where its rows went.</param>
/// <param name="Drafts">Its provisional strata, in its own codes.</param>
/// <param name="Keys">What those codes stand for, and what the slices met.</param>
/// <param name="Holdout">What the holdout slice met.</param>
/// <param name="Features">The tally that the encoder is fitted to; null if there is an encoder already.</param>
/// <param name="Surprises">What that encoder met.</param>
internal sealed record ScanReply(
    RowTally Rows, List<ProvisionalStratum> Drafts, KeyTally[] Keys, KeyTally[] Holdout, TableTally? Features, EncodingTally? Surprises);

/// <summary>A row that is offered to stand for its cluster in a certificate. The one of the lowest rank does.</summary>
/// <param name="Rank">A random number.</param>
/// <param name="Number">The row's, among all of its source's.</param>
/// <param name="Tag">Its draft is its split's own.</param>
/// <param name="Prices">Those of its mistakes.</param>
internal readonly record struct CertificateCandidate(ulong Rank, long Number, RowTag Tag, RowPrices Prices)
{
    public static CertificateCandidate Lower(CertificateCandidate one, CertificateCandidate other) => other.Rank < one.Rank ? other : one;
}

/// <summary>What became of the rows of one split, or of several in a row.</summary>
internal sealed class RowTally
{
    // Beyond this many clusters a certificate counts a random sample of them, which bounds the memory and costs it next to nothing.
    private const int MaxCertifiedClusters = 1 << 21;
    private const int SampledClusters = 1 << 14;

    public long Rows { get; set; }

    public long SparseValues { get; set; }

    public long Unlabelled { get; set; }

    public string? FirstUnlabelled { get; set; }

    public long Weightless { get; set; }

    public long InHoldoutSlice { get; set; }

    /// <summary>Left out because their entity has test rows.</summary>
    public long Overlapping { get; set; }

    /// <summary>With no value in the entity's column.</summary>
    public long Anonymous { get; set; }

    public string? FirstAnonymous { get; set; }

    /// <summary>How many were offered to the certificate.</summary>
    public long Offered { get; set; }

    /// <summary>By cluster.</summary>
    public HashSample<CertificateCandidate> Candidates { get; init; } = new() { Capacity = MaxCertifiedClusters };

    /// <summary>By cluster, its training rows.</summary>
    public HashSample<long> ClusterSizes { get; init; } = new() { Capacity = SampledClusters };

    /// <summary>Of the training rows, until they have been cut into periods.</summary>
    public TimeHistogram Times { get; init; } = new();

    /// <summary>Of a regression's training rows.</summary>
    public LabelTally Labels { get; init; } = new();

    public List<FileHead> Heads { get; init; } = [];

    public void Add(RowTally later)
    {
        Rows += later.Rows;
        SparseValues += later.SparseValues;
        Unlabelled += later.Unlabelled;
        FirstUnlabelled ??= later.FirstUnlabelled;
        Weightless += later.Weightless;
        InHoldoutSlice += later.InHoldoutSlice;
        Overlapping += later.Overlapping;
        Anonymous += later.Anonymous;
        FirstAnonymous ??= later.FirstAnonymous;
        Offered += later.Offered;
        Candidates.Add(later.Candidates, CertificateCandidate.Lower);
        ClusterSizes.Add(later.ClusterSizes, (rows, more) => rows + more);
        Times.Add(later.Times);
        Labels.Add(later.Labels);
        later.Heads.ForEach(head => FileHead.Last(Heads, head.Path).Add(head));
    }

    /// <summary>Kish's mean size of the training rows' clusters, Σm² / Σm; 1 if there are none.</summary>
    public double MeanClusterSize() =>
        ClusterSizes.Items.Count == 0 ? 1 : (double)ClusterSizes.Items.Values.Sum(rows => rows * rows) / ClusterSizes.Items.Values.Sum();
}
