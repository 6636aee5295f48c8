using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets;

/// <summary>
/// Where the splits of the input are scanned and encoded: in this process, or on a cluster's silos. Both use the same scanner and
/// partitioner on the same splits, so they write the same bytes. A round that starts again drops all of the one before.
/// </summary>
internal interface IIngestRoute : IDisposable
{
    /// <summary>Scans one source's splits, and adds them to the totals in order.</summary>
    void Scan(IEnumerable<Table> tables, ScanTotals totals);

    /// <summary>Makes the encoder known, before the test files are scanned.</summary>
    void Share(Binding binding);

    /// <summary>Encodes every split's rows and gives each its place.</summary>
    /// <param name="layout">Where rows go.</param>
    /// <param name="splits">Those of the totals.</param>
    /// <param name="stratumOfDraft">By the totals' numbers.</param>
    EncodeReply Encode(ShardLayout layout, List<SplitSummary> splits, int[] stratumOfDraft);

    /// <summary>Writes the shard files, and gives their checksums by part.</summary>
    ulong[][] WriteShards(ShardLayout layout);

    /// <summary>Runs <paramref name="look"/> while the first training shard lies in the data set's folder.</summary>
    void WithFirstShard(Action look);
}
