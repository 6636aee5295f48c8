using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;

namespace DistOpt.Data.Datasets;

/// <summary>The training, test or certification rows.</summary>
/// <param name="folder">The data set's folder.</param>
/// <param name="name">What its files' names start with.</param>
/// <param name="layout">How its rows are stored.</param>
/// <param name="counts">Its rows by stratum.</param>
/// <param name="checksums">One for each shard.</param>
internal sealed class Split(string folder, string name, FeatureLayout layout, StratumCounts counts, IReadOnlyList<ulong> checksums)
{
    public const string TrainName = "train";
    public const string TestName = "test";
    public const string CertificationName = "certification";

    public string Name => name;

    public StratumCounts Counts => counts;

    public int Shards => checksums.Count;

    public IReadOnlyList<ulong> Checksums => checksums;

    public static string PathOf(string folder, string name, int shard) => Path.Combine(folder, $"{name}-{shard:D5}.shard");

    /// <summary>Maps a shard file into memory. Throws <see cref="InputException"/> if it is damaged.</summary>
    public MappedShard Open(int shard) =>
        MappedShard.Open(PathOf(folder, name, shard), checksums[shard], layout, counts.Rows.Length);
}
