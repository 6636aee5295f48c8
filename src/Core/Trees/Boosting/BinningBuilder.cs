using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>What boosting must know of the training rows before its first tree.</summary>
/// <param name="Binning">The inputs and their bins.</param>
/// <param name="Sample">The bins of a few rows, input by input, from which the coordinator tells which child of a split is smaller.</param>
/// <param name="MostWeight">The largest weight of a row.</param>
/// <param name="Rows">How many there are.</param>
/// <param name="Shards">How many shards hold them.</param>
internal sealed record BinnedTable(Binning Binning, byte[][] Sample, float MostWeight, long Rows, int Shards)
{
    /// <summary>Saves a table, or with null restores one.</summary>
    public static BinnedTable SaveOrLoad(Archive archive, BinnedTable? table)
    {
        TreeInput[] saved = table?.Binning.Inputs ?? [];
        InputKind[] kinds = archive.Values("inputKinds", Array.ConvertAll(saved, input => input.Kind));
        int[][] inputs =
            archive.Lists("inputs", Array.ConvertAll(saved, int[] (input) => [input.Index, input.MissingFeature, .. input.Levels]));
        var binning = new Binning(
            [.. kinds.Zip(inputs, (kind, own) => new TreeInput(kind, own[0]) { MissingFeature = own[1], Levels = own[2..] })],
            archive.Lists("edges", table?.Binning.Edges ?? []));
        return new BinnedTable(
            binning, archive.Lists("sample", table?.Sample ?? []), archive.Value("mostWeight", table?.MostWeight ?? 0),
            archive.Value("rows", table?.Rows ?? 0), archive.Value("shards", table?.Shards ?? 0));
    }
}

/// <summary>Chooses the inputs from the features' counts, and the bins from a sample of the rows.</summary>
internal static class BinningBuilder
{
    /// <summary>A sparse feature takes a byte for every row, so only the commonest are used.</summary>
    public const int MostSparseInputs = 1024;

    private const int MostBins = BinSet.Capacity - 1;
    private const int MaxInputsOfACategory = 16;
    private const int LeastBins = 32;
    private const int RowsOfABin = 64;
    private const int LeastRowsOfALevel = 10;
    private const int MostSampledRows = 1 << 15;
    private const int LeastSampledRows = 1 << 11;
    private const int SampledValues = 1 << 22;
    private const int RowsKept = 1024;

    // An edge lies at the lower of two values, not midway, so that the side of a new value depends on order alone. This share of
    // the gap is added, so that the lower value stays on its side when a later file has rounded it to 32 bits.
    private const float EdgeOffset = 1f / 1024;

    public static async ValueTask<BinnedTable> BuildAsync(
        FeatureSchema schema, long rows, IShardExecutor shards, CancellationToken cancellation)
    {
        double[] counts = await new FeatureCountsTask(schema.Layout.Features).RunAsync(shards, cancellation);
        TreeInput[] inputs = [.. InputsOf(schema, counts, rows)];
        int sampled = Math.Clamp(SampledValues / Math.Max(inputs.Length, 1), LeastSampledRows, MostSampledRows);
        InputSample sample = await new InputSampleTask(inputs, sampled).RunAsync(shards, cancellation);

        // Fine bins on few rows only offer more ways to fit noise.
        int bins = (int)Math.Clamp(Math.Min(rows / RowsOfABin, 65536 / Math.Max(inputs.Length, 1)), LeastBins, MostBins);
        float[][] edges = new float[inputs.Length][];
        byte[][] kept = new byte[inputs.Length][];
        ParallelLoop.For(
            inputs.Length,
            i =>
            {
                float[] values = sample.Column(i);
                int count = Math.Min(values.Length, RowsKept);
                float[] few = [.. Enumerable.Range(0, count).Select(row => values[(int)((long)row * values.Length / count)])];
                edges[i] = inputs[i].Kind == InputKind.Category ? [] : Edges(values, bins);
                new InputBinner(inputs[i], edges[i]).Bin(few, kept[i] = new byte[count]);
            },
            cancellation);
        int[] order =
        [
            .. Enumerable.Range(0, inputs.Length)
                .Where(i => Binning.Bins(inputs[i], edges[i]) > 1).OrderByDescending(i => Binning.Bins(inputs[i], edges[i])),
        ];
        var binning = new Binning(Array.ConvertAll(order, i => inputs[i]), Array.ConvertAll(order, i => edges[i]));
        return new BinnedTable(binning, Array.ConvertAll(order, i => kept[i]), sample.MostWeight, rows, sample.Parts.Count);
    }

    /// <summary>
    /// Edges between neighbouring values, which give the bins about equal numbers of rows. A value with a bin's worth of rows has a bin
    /// to itself, and the other values share the other bins. It sorts <paramref name="values"/>.
    /// </summary>
    public static float[] Edges(Span<float> values, int bins)
    {
        values.Sort();
        List<(float Value, int Rows)> distinct = [];
        for (int start = 0, end; start < values.Length; start = end)
        {
            for (end = start + 1; end < values.Length && values[end] == values[start];)
            {
                end++;
            }

            if (!float.IsNaN(values[start]))
            {
                distinct.Add((values[start], end - start));
            }
        }

        double worth = distinct.Count <= bins ? 0 : (double)distinct.Sum(value => value.Rows) / bins;
        double rowsLeft = distinct.Where(value => value.Rows < worth).Sum(value => value.Rows);
        int binsLeft = bins - distinct.Count(value => value.Rows >= worth), inBin = 0;
        List<float> edges = [];
        for (int i = 0; i + 1 < distinct.Count && edges.Count + 1 < bins; i++)
        {
            bool isAlone = distinct[i].Rows >= worth;
            inBin += isAlone ? 0 : distinct[i].Rows;
            if (isAlone || distinct[i + 1].Rows >= worth || inBin >= rowsLeft / Math.Max(binsLeft, 1))
            {
                edges.Add(distinct[i].Value + ((distinct[i + 1].Value - distinct[i].Value) * EdgeOffset));
                (rowsLeft, binsLeft, inBin) = (rowsLeft - inBin, binsLeft - (isAlone ? 0 : 1), 0);
            }
        }

        return [.. edges];
    }

    private static IEnumerable<TreeInput> InputsOf(FeatureSchema schema, double[] counts, long rows)
    {
        double leastRows = Math.Min(LeastRowsOfALevel, Math.Ceiling(rows / 20.0));
        for (int feature = 0; feature < schema.Numbers; feature++)
        {
            yield return new TreeInput(InputKind.Number, feature) { MissingFeature = schema.MissingFeatures[feature] };
        }

        for (int column = 0; column < schema.Layout.Coded; column++)
        {
            // An input holds as many levels as a byte does. A column with more is several inputs, the commonest levels in the first.
            int[] common = Commonest(schema.FirstLevel(column), schema.UnseenFeatures[column], MaxInputsOfACategory * MostBins);
            foreach (int[] levels in common.Chunk(MostBins))
            {
                yield return new TreeInput(InputKind.Category, column) { Levels = [.. levels.Order()] };
            }
        }

        foreach (int feature in Commonest(schema.FirstSparse, counts.Length, MostSparseInputs).Order())
        {
            yield return new TreeInput(InputKind.Sparse, feature);
        }

        int[] Commonest(int first, int end, int most) =>
            [.. Enumerable.Range(first, end - first).Where(f => counts[f] >= leastRows).OrderByDescending(f => counts[f]).Take(most)];
    }
}
