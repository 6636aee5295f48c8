using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Reading;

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
/// <param name="Width">About how many values a row stores.</param>
/// <param name="RowSections">The sections that hold a value for each row, beside its features.</param>
/// <param name="Profiles">How many memberships a row has; 0 for none.</param>
/// <param name="SampledClasses">The number of classes if copies of rows are looked for, and otherwise 0.</param>
/// <param name="Seed">The job's.</param>
internal sealed record ShardLayout(
    PartLayout[] Parts, int[] Labels, int? Positive, long Width, Section[] RowSections, int Profiles, int SampledClasses, ulong Seed)
{
    // Each shard costs memory and time at every step, however few its rows. So more than this many must have rows to justify them.
    private const int AlwaysAllowedShards = 128;
    private const int FewestRowsPerShard = 64;

    public static IReadOnlyList<string> PartNames { get; } = [Split.TrainName, Split.TestName, Split.CertificationName];

    /// <param name="training">How the training files were read.</param>
    /// <param name="strata">All rows' counts.</param>
    /// <param name="features">How they are encoded.</param>
    /// <param name="sparseValues">How many sparse entries the training files hold.</param>
    public static ShardLayout For(ScanContext training, StratumPlan strata, FeatureLayout features, long sparseValues)
    {
        IngestPlan plan = training.Plan;
        long trainingFileRows =
            strata.Counts.Sum(counts => counts.TotalRows) - (plan.HasTestRows ? strata.Counts[(int)Part.Test].TotalRows : 0);
        long width = features.Dense + features.Coded + (sparseValues / trainingFileRows);
        Section[] rowSections = Array.FindAll(Enum.GetValues<Section>(), section => section switch
        {
            Section.Weights => plan.Data.Weight is not null,
            Section.Prices => strata.Counts[0].Prices is not null,
            Section.Times => plan.Data.Time is not null,
            Section.Amounts => training.Roles.IsRegression,
            Section.Memberships => training.Roles.Memberships is not null,
            _ => false,
        });
        bool samplesRows = training.Clusters == Clustering.None && features.Features > 0 && (plan.FindsCopies || !plan.IsAudit);
        return new ShardLayout(
            Array.ConvertAll(Enum.GetValues<Part>(), LayoutOf), [.. strata.Table.Strata.Select(stratum => stratum.Label)],
            strata.Table.Classes.Positive, width, rowSections, training.Roles.Memberships?.Profiles ?? 0,
            samplesRows ? strata.Table.Classes.Count : 0, plan.Seed);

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

    public int WidthOf(Section section) => ShardHeader.WidthOf(section, Profiles);

    public ShardPlan PlanOf(int part) => new(Parts[part].Rows, Parts[part].Slices, Parts[part].Shards, Seed);

    /// <summary>By part, a writer of all its shards; null for a part that has none.</summary>
    public ShardWriter?[] CreateWriters(Func<ShardPlan, int, ShardWriter> create) =>
        [.. Parts.Select((layout, part) => layout.Shards == 0 ? null : create(PlanOf(part), part))];
}
