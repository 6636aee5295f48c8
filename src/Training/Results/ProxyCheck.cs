using DistOpt.Core.Models;
using DistOpt.Core.Proxies;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Rows;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>Finds the columns that stand in for each group, and how far the rules lean on them.</summary>
internal static class ProxyCheck
{
    private const int MostGroups = 12;
    private const int MostColumnsListed = 5;

    // On each side of a comparison, in each half of the sample.
    private const int LeastRows = 10;

    // Smaller figures are within the noise of the sample.
    private const double LeastShift = 0.01;
    private const double LeastAuc = 0.55;
    private const double LeastLean = 0.1;

    /// <summary>Null where no requirement has groups to tell apart, or the features are images.</summary>
    /// <param name="job">The job.</param>
    /// <param name="model">The model that it gives.</param>
    /// <param name="unconstrained">The same with no requirements, if it was fitted.</param>
    /// <param name="shards">The job's.</param>
    /// <param name="cancellation">Ends the wait for them.</param>
    public static async ValueTask<ProxyResult[]?> OfAsync(
        PreparedJob job, Model model, Model? unconstrained, IJobShards shards, CancellationToken cancellation)
    {
        Dataset data = job.Data;
        int[] keys = [.. data.Strata.Keys.Groups.Index()
            .Where(key => !data.Strata.Keys.WithinOnly.Contains(key.Item) && Header.Fold(key.Item.Column) != Header.Fold(data.Label))
            .Select(key => key.Index)];
        if (keys.Length == 0 || data.Encoder.Image is not null)
        {
            return null;
        }

        RowSample sample = await new RowSampleTask().RunAsync(shards.Of(data.Train), cancellation);
        FeatureRows features = sample.ToFeatures(data.Encoder.Layout);
        (DrawnRow[] rows, List<BinnedColumn> columns) = ([.. sample.Rows], BinnedColumn.Of(features, FeatureSchemas.Of(data.Encoder)));
        int[] decided = Decide(model);
        int[]? free = unconstrained is not null && CostWording.HasYardstick(job.Spec.Objective.Quantity) ? Decide(unconstrained) : null;
        return [.. keys.SelectMany(key => GroupsOf(data, key, rows).Select(group => Describe(key, group)))];

        int[] Decide(Model decider)
        {
            int[] classes = new int[rows.Length];
            decider.Predict(features, classes, new float[rows.Length]);
            return classes;
        }

        ProxyResult Describe(int key, int group)
        {
            GroupKey by = data.Strata.Keys.Groups[key];
            bool[] isMember = Array.ConvertAll(rows, row => data.Strata.Strata[row.Stratum].Groups[key] == group);
            var proxies = new GroupProxies(rows, isMember, columns);
            int shifted = data.Strata.Classes.Positive
                ?? (free is null ? 0 : decided.Union(free).MaxBy(k => Math.Abs(proxies.Difference(Changes(k)))));
            double? shift = free is null ? null : proxies.Difference(Changes(shifted));
            double[]? parts = Math.Abs(shift ?? 0) >= LeastShift ? proxies.Attribute(Changes(shifted)) : null;
            IEnumerable<ProxyColumn> found = proxies.Columns.Select((column, j) => new ProxyColumn(
                FeatureSchemas.ColumnName(data.Encoder, column.Column),
                Math.Round(proxies.RevealedByEach[j], 3),
                parts is null ? null : Math.Round(parts[j] / shift!.Value, 3)));
            return new ProxyResult(
                $"{by.Column} = {data.Strata.GroupNames[key][group]}",
                data.Encoder.ColumnNames.Any(name => Header.Fold(name) == Header.Fold(by.Column)),
                Math.Round(Math.Max(proxies.Revealed, 0.5), 3),
                [.. found.Where(column => column.Revealed >= LeastAuc || column.Lean >= LeastLean)
                    .OrderByDescending(column => Math.Max(column.Lean ?? 0, (2 * column.Revealed) - 1)).Take(MostColumnsListed)])
            {
                Shift = shift is null ? null : Math.Round(shift.Value, 4),
                Class = shift is null ? null : data.Strata.Classes.Names[shifted],
            };
        }

        double[] Changes(int k) => [.. decided.Zip(free!, (with, without) => (with == k ? 1.0 : 0) - (without == k ? 1 : 0))];
    }

    // The largest groups that the sample can judge. Of two, each is the other's mirror, and the smaller is described.
    private static IEnumerable<int> GroupsOf(Dataset data, int key, DrawnRow[] rows)
    {
        int heldOut = rows.Count(row => row.IsHeldOut);
        int[] groups = [.. rows.GroupBy(row => data.Strata.Strata[row.Stratum].Groups[key])
            .Where(group => group.Count(row => row.IsHeldOut) is var held
                && Math.Min(Math.Min(held, group.Count() - held), heldOut - held) >= LeastRows)
            .OrderByDescending(group => group.Sum(row => row.Weight)).Select(group => group.Key)];
        return data.Strata.GroupNames[key].Count == 2 ? groups.TakeLast(1) : groups.Take(MostGroups);
    }
}
