using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;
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
/// <param name="IsPositive">By stratum, whether its label is the positive class.</param>
/// <param name="Width">About how many values a row stores.</param>
/// <param name="Weighted">Whether rows have weights.</param>
/// <param name="Priced">Whether they have prices.</param>
/// <param name="Seed">The job's.</param>
internal sealed record ShardLayout(PartLayout[] Parts, bool[] IsPositive, long Width, bool Weighted, bool Priced, ulong Seed)
{
    // Each shard costs memory and time at every step, however few its rows. So more than this many must have rows to justify them.
    private const int AlwaysAllowedShards = 128;
    private const int FewestRowsPerShard = 64;

    public static IReadOnlyList<string> PartNames { get; } = [Split.TrainName, Split.TestName, Split.CertificationName];

    /// <param name="plan">The job.</param>
    /// <param name="strata">Its rows' counts.</param>
    /// <param name="features">How they are encoded.</param>
    /// <param name="sparseValues">How many sparse entries the training files hold.</param>
    /// <param name="hasTestFiles">Whether the test rows came from files of their own.</param>
    public static ShardLayout For(IngestPlan plan, StratumPlan strata, FeatureLayout features, long sparseValues, bool hasTestFiles)
    {
        long trainingFileRows =
            strata.Counts.Sum(counts => counts.TotalRows) - (hasTestFiles ? strata.Counts[(int)Part.Test].TotalRows : 0);
        long width = features.Dense + features.Coded + (sparseValues / trainingFileRows);
        return new ShardLayout(
            Array.ConvertAll(Enum.GetValues<Part>(), LayoutOf),
            [.. strata.Table.Strata.Select(stratum => stratum.Label == strata.Table.Classes.Positive)],
            width, plan.Data.Weight is not null, strata.Counts[0].Prices is not null, plan.Seed);

        PartLayout LayoutOf(Part part)
        {
            StratumCounts counts = strata.Counts[(int)part];
            bool isWanted = counts.TotalRows > 0 || part == Part.Train || (part == Part.Certification && plan.CertificationShare > 0);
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

    public static ShardLayout Read(WireReader reader) => new(
        reader.List(() => new PartLayout(reader.Vector<long>(), reader.Value<int>(), reader.Value<int>())),
        reader.Vector<bool>(), reader.Value<long>(), reader.Value<bool>(), reader.Value<bool>(), reader.Value<ulong>());

    public void WriteTo(WireWriter writer)
    {
        writer.List(Parts, part =>
        {
            writer.Vector(part.Rows);
            writer.Value(part.Slices);
            writer.Value(part.Shards);
        });
        writer.Vector(IsPositive);
        writer.Value(Width);
        writer.Value(Weighted);
        writer.Value(Priced);
        writer.Value(Seed);
    }

    public ShardPlan PlanOf(int part) => new(Parts[part].Rows, Parts[part].Slices, Parts[part].Shards, Seed);

    /// <summary>By part, a writer of all its shards; null for a part that has none.</summary>
    public ShardWriter?[] CreateWriters(Func<ShardPlan, int, ShardWriter> create) =>
        [.. Parts.Select((layout, part) => layout.Shards == 0 ? null : create(PlanOf(part), part))];

    /// <summary>Writes every shard file on this machine, and gives their checksums by part.</summary>
    public ulong[][] WriteShards(RowPartitioner rows, FeatureEncoder encoder, string folder, CancellationToken cancellation)
    {
        ShardWriter?[] writers = CreateWriters((plan, _) => new ShardWriter(plan, encoder, this, rows.Spool.Storage));
        rows.Distribute(writers, cancellation);
        return [.. Parts.Select(ulong[] (layout, part) => [.. Pipeline.Map(
            Enumerable.Range(0, layout.Shards),
            shard => writers[part]!.Write(shard, Split.PathOf(folder, PartNames[part], shard), cancellation))])];
    }
}
