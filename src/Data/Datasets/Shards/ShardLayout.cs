using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>One part's rows and shards.</summary>
/// <param name="Rows">In each slice of each stratum.</param>
/// <param name="Slices">In a stratum.</param>
/// <param name="Shards">0 for a part that is not wanted.</param>
internal sealed record PartLayout(long[] Rows, int Slices, int Shards);

/// <summary>All that decides where a row goes and what is stored of it, once every row has been counted.</summary>
/// <param name="Parts">By <see cref="Part"/>.</param>
/// <param name="Labels">By stratum.</param>
/// <param name="Positive">The positive class, if there is one.</param>
/// <param name="Features">How the rows' features are stored.</param>
/// <param name="IsSparse">Whether some of them are sparse.</param>
/// <param name="Width">About how many values a row stores.</param>
/// <param name="RowWidths">The words that a row has in each of <see cref="RowColumn.All"/>.</param>
/// <param name="SampledClasses">The number of classes if copies of rows are looked for, and otherwise 0.</param>
/// <param name="Seed">The job's; null for an audit, which only counts its rows and so need not shuffle them.</param>
internal sealed record ShardLayout(
    PartLayout[] Parts, int[] Labels, int? Positive, FeatureLayout Features, bool IsSparse, long Width, int[] RowWidths,
    int SampledClasses, ulong? Seed)
{
    // Each shard costs memory and time at every step, however few its rows. So more than this many must have rows to justify them.
    private const int AlwaysAllowedShards = 128;
    private const int FewestRowsPerShard = 64;

    public static IReadOnlyList<string> PartNames { get; } = [Split.TrainName, Split.TestName, Split.CertificationName];

    /// <summary>For training files that hold <paramref name="sparseValues"/> sparse entries.</summary>
    public static ShardLayout For(ScanContext training, StratumPlan strata, FeatureEncoder encoder, long sparseValues)
    {
        (IngestPlan plan, FeatureLayout features) = (training.Plan, encoder.Layout);
        long trainingFileRows =
            strata.Counts.Sum(counts => counts.TotalRows) - (plan.HasTestRows ? strata.Counts[(int)Part.Test].TotalRows : 0);
        long width = features.Dense + features.Coded + (sparseValues / trainingFileRows);
        bool samplesRows = training.Clusters == Clustering.None && features.Features > 0 && (plan.FindsCopies || !plan.IsAudit);
        return new ShardLayout(
            Array.ConvertAll(Enum.GetValues<Part>(), LayoutOf), [.. strata.Table.Strata.Select(stratum => stratum.Label)],
            strata.Table.Classes.Positive, features, encoder.Sparse is not null, width,
            Array.ConvertAll(RowColumn.All, column => column.Width(training.Roles)), samplesRows ? strata.Table.Classes.Count : 0,
            plan.IsAudit ? null : plan.Seed);

        PartLayout LayoutOf(Part part)
        {
            StratumCounts counts = strata.Counts[(int)part];
            bool isWanted = counts.TotalRows > 0 || part == Part.Train || (part == Part.Certification && training.CertificationShare > 0);
            long values = counts.TotalRows * Math.Max(width, 1);
            int usual = plan.WantsFewShards ? ShardPlan.FewestShards(values) : ShardPlan.DefaultShards(values, features.Features);
            long most = Math.Max(Math.Max(counts.TotalRows / FewestRowsPerShard, AlwaysAllowedShards), usual);
            int shards = isWanted ? (int)Math.Min(plan.Shards ?? usual, most) : 0;

            // Only the training rows are cut into folds.
            return part == Part.Train && strata.SliceRows is { } sliced
                ? new(sliced, ShardRows.Slices, shards)
                : new(counts.Rows, 1, shards);
        }
    }

    /// <summary>Those that the job has.</summary>
    public (RowColumn Column, int Width)[] RowColumns() => [.. RowColumn.All.Zip(RowWidths).Where(column => column.Second > 0)];

    public ShardPlan PlanOf(int part) => new(Parts[part].Rows, Parts[part].Slices, Parts[part].Shards, Seed);

    /// <summary>By part, a writer of all its shards, or one that only exports; null for a part that has none.</summary>
    public ShardWriter?[] CreateWriters(Spool spool, bool exports) =>
        [.. Parts.Select((layout, part) => layout.Shards == 0 ? null : new ShardWriter(this, part, spool, exports ? 0 : layout.Shards))];
}
