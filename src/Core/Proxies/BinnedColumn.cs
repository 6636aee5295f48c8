using DistOpt.Core.Rows;

namespace DistOpt.Core.Proxies;

/// <summary>One column of a sample, as each row's bin: its category, or the quantile of its number.</summary>
/// <param name="Column">As <see cref="FeatureSchema.ColumnOf"/> numbers it.</param>
/// <param name="Bins">For each row, from 0.</param>
/// <param name="Count">How many bins there can be.</param>
internal sealed record BinnedColumn(int Column, int[] Bins, int Count)
{
    private const int Quantiles = 16;
    private const int MostSparseColumns = 128;

    /// <summary>Every column, but of sparse features only the commonest.</summary>
    public static List<BinnedColumn> Of(FeatureRows rows, FeatureSchema schema)
    {
        List<BinnedColumn> columns = [];
        ReadOnlySpan<float> dense = rows.Dense.Span;
        for (int number = 0; number < schema.Numbers; number++)
        {
            (int missing, float[] values) = (schema.MissingFeatures[number], new float[rows.Count]);
            for (int i = 0, row = 0; i < values.Length; i++, row += rows.Layout.Dense)
            {
                values[i] = missing >= 0 && dense[row + missing] > 0 ? float.NaN : dense[row + number];
            }

            columns.Add(OfNumbers(number, values));
        }

        for (int coded = 0; coded < rows.Layout.Coded; coded++)
        {
            (int first, int[] bins) = (schema.FirstLevel(coded), new int[rows.Count]);
            for (int i = 0; i < bins.Length; i++)
            {
                bins[i] = rows.Codes.Span[(i * rows.Layout.Coded) + coded] - first;
            }

            columns.Add(new BinnedColumn(schema.Numbers + coded, bins, schema.UnseenFeatures[coded] - first + 1));
        }

        return rows.SparseIndices.IsEmpty ? columns : [.. columns, .. OfSparse(rows, schema)];
    }

    private static IEnumerable<BinnedColumn> OfSparse(FeatureRows rows, FeatureSchema schema)
    {
        int[] indices = rows.SparseIndices.ToArray();
        Dictionary<int, float[]> commonest = indices.CountBy(feature => feature).OrderByDescending(feature => feature.Value)
            .Take(MostSparseColumns).ToDictionary(feature => feature.Key, _ => new float[rows.Count]);
        for (int row = 0; row < rows.Count; row++)
        {
            for (int entry = rows.SparseStarts.Span[row]; entry < rows.SparseStarts.Span[row + 1]; entry++)
            {
                commonest.GetValueOrDefault(indices[entry])?[row] = rows.SparseValues.Span[entry];
            }
        }

        return commonest.Select(feature => OfNumbers(schema.ColumnOf(feature.Key), feature.Value));
    }

    // A value at a quantile has a bin to itself, since it may be most of the column, as zero often is. Missing values take the last.
    private static BinnedColumn OfNumbers(int column, float[] values)
    {
        float[] sorted = Array.FindAll(values, float.IsFinite), edges = new float[sorted.Length == 0 ? 0 : Quantiles - 1];
        Array.Sort(sorted);
        for (int q = 0; q < edges.Length; q++)
        {
            edges[q] = sorted[(q + 1) * sorted.Length / Quantiles];
        }

        int[] bins = new int[values.Length];
        for (int i = 0; i < bins.Length; i++)
        {
            int found = Array.BinarySearch(edges, values[i]);
            bins[i] = float.IsNaN(values[i]) ? (2 * Quantiles) - 1 : found >= 0 ? (2 * found) + 1 : 2 * ~found;
        }

        return new BinnedColumn(column, bins, 2 * Quantiles);
    }
}
