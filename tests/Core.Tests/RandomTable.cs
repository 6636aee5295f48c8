using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Tests;

/// <summary>A row in plain form, for scalar code to check the kernels against.</summary>
internal sealed record PlainRow(double[] X, int Label, int Group, int Earlier, double Weight);

/// <summary>Seeded rows with dense, one-hot and sparse features, a column "g" of groups and a column "old" of decisions.</summary>
internal sealed class RandomTable
{
    private const int Levels = 3;

    public RandomTable(int rows, int dense = 11, int coded = 2, int sparse = 6, int classes = 2, int groups = 3, bool weighted = false)
    {
        var random = new Random(rows + dense);
        Layout = new FeatureLayout(dense + (coded * Levels) + sparse, dense, coded);
        Weighted = weighted;
        Rows = [.. Enumerable.Range(0, rows).Select(_ =>
        {
            int group = random.Next(groups) * random.Next(2);
            int label = random.NextDouble() < 0.3 + (0.4 * group / groups) ? random.Next(1, classes) : 0;
            double[] x = new double[Layout.Features];
            for (int j = 0; j < dense; j++)
            {
                x[j] = (float)((3 * random.NextDouble()) - 1.5 + (j % classes == label ? 0.4 : 0) + (j == 0 ? 2.0 * group / groups : 0));
            }

            for (int column = 0; column < coded; column++)
            {
                x[dense + (column * Levels) + random.Next(Levels)] = 1;
            }

            for (int j = Layout.Features - sparse; j < Layout.Features; j++)
            {
                x[j] = random.Next(3) > 0 ? (float)random.NextDouble() : 0;
            }

            return new PlainRow(x, label, group, random.Next(4) > 0 ? label : random.Next(classes), weighted ? random.Next(1, 9) / 4.0 : 1);
        })];
        Strata = new StratumTable(
            new Classes([.. Enumerable.Range(0, classes).Select(k => $"c{k}")], 1),
            new StratificationKeys(["g"], [new Comparison("g", Relation.NotEqual, "g0", null)], ["old"]),
            [[.. Enumerable.Range(0, groups).Select(g => $"g{g}")]],
            [.. Rows.Select(row => (row.Label, row.Group, row.Earlier)).Distinct().Order()
                .Select(key => new Stratum(key.Label, [key.Group], [key.Group != 0], [key.Earlier]))]);
        PlainRow[][] byStratum = ByStratum(Rows);
        Counts = new StratumCounts(
            [.. byStratum.Select(stratum => (long)stratum.Length)], [.. byStratum.Select(stratum => stratum.Sum(row => row.Weight))]);
    }

    public FeatureLayout Layout { get; }

    public PlainRow[] Rows { get; }

    public StratumTable Strata { get; }

    public StratumCounts Counts { get; }

    private bool Weighted { get; }

    /// <summary>The model's outputs, in double precision, one multiply-add at a time.</summary>
    public static double[] Outputs(Architecture model, double[] parameters, double[] x)
    {
        for (int layer = 0; layer < model.Layers; layer++)
        {
            double[] next = parameters[model.BiasesAt(layer)..][..model.Widths[layer + 1]];
            for (int i = 0; i < x.Length; i++)
            {
                for (int j = 0; j < next.Length; j++)
                {
                    next[j] += x[i] * parameters[model.WeightsAt(layer) + (i * next.Length) + j];
                }
            }

            x = layer == model.Layers - 1 ? next : [.. next.Select(value => Math.Max(value, 0))];
        }

        return x;
    }

    public static double[] Point(int size, int seed = 1)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, size).Select(_ => (double)(float)(random.NextDouble() - 0.5))];
    }

    public Architecture Model(params int[] hidden) => new(Layout.Features, hidden, Strata.Classes.Count);

    public NetworkProblem Problem(Architecture model, Objective objective, params string[] requirements) =>
        new(RateProblem.Compile(Strata, Counts, objective, [.. requirements.Select(RequirementParser.Parse)]), model);

    public LocalOracle Oracle(NetworkProblem problem, int shards = 1) => new([.. Enumerable.Range(0, shards).Select(index =>
        new NetworkShard(Shard(index, shards), problem.Architecture, problem.Layout, new ShardPlace(index, shards, Rows.Length)))]);

    public ShardRows Shard(int index, int shards)
    {
        PlainRow[][] byStratum = ByStratum(Rows.Where((_, row) => row % shards == index));
        PlainRow[] sorted = [.. byStratum.SelectMany(stratum => stratum)];
        float[] weights = Weighted ? [.. sorted.Select(row => (float)row.Weight)] : [];
        return new ShardRows(Encode(sorted), Offsets(byStratum.Select(stratum => stratum.Length)), weights);
    }

    public FeatureRows Encode(PlainRow[] rows)
    {
        int sparseFrom = Layout.Dense + (Layout.Coded * Levels);
        return new FeatureRows(
            Layout,
            rows.Length,
            rows.SelectMany(row => row.X[..Layout.Dense]).Select(value => (float)value).ToArray(),
            rows.SelectMany(row => NonZero(row, Layout.Dense, sparseFrom)).ToArray(),
            Offsets(rows.Select(row => NonZero(row, sparseFrom, Layout.Features).Count())),
            rows.SelectMany(row => NonZero(row, sparseFrom, Layout.Features)).ToArray(),
            rows.SelectMany(row => NonZero(row, sparseFrom, Layout.Features).Select(j => (float)row.X[j])).ToArray());

        static IEnumerable<int> NonZero(PlainRow row, int from, int to) => Enumerable.Range(from, to - from).Where(j => row.X[j] != 0);
    }

    public PlainRow[][] ByStratum(IEnumerable<PlainRow> rows)
    {
        ILookup<(int, int, int), PlainRow> lookup = rows.ToLookup(row => (row.Label, row.Group, row.Earlier));
        return [.. Strata.Strata.Select(stratum => lookup[(stratum.Label, stratum.Groups[0], stratum.Decisions[0])].ToArray())];
    }

    private static int[] Offsets(IEnumerable<int> lengths)
    {
        int total = 0;
        return [0, .. lengths.Select(length => total += length)];
    }
}
