using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>Each feature's standard deviation over a sample of a shard's rows.</summary>
internal static class FeatureDeviations
{
    private const int MostRows = 4096;

    // A shard is sorted by stratum, so evenly spaced rows are a stratified sample.
    public static double[] Of(FeatureRows rows)
    {
        (int features, int dense, int coded) = rows.Layout;
        double[] sums = new double[features], squares = new double[features];
        int count = Math.Min(rows.Count, MostRows);
        for (long i = 0; i < count; i++)
        {
            int row = (int)(i * rows.Count / count), feature = 0;
            foreach (float value in rows.Dense.Span.Slice(row * dense, dense))
            {
                Add(feature++, value);
            }

            foreach (int code in rows.Codes.Span.Slice(row * coded, coded))
            {
                Add(code, 1);
            }

            (int start, int end) = rows.SparseStarts.IsEmpty
                ? (0, 0)
                : (rows.SparseStarts.Span[row], rows.SparseStarts.Span[row + 1]);
            for (int entry = start; entry < end; entry++)
            {
                Add(rows.SparseIndices.Span[entry], rows.SparseValues.Span[entry]);
            }
        }

        for (int feature = 0; feature < features; feature++)
        {
            squares[feature] = count == 0
                ? 0
                : Math.Sqrt(Math.Max(squares[feature] - (sums[feature] * sums[feature] / count), 0) / count);
        }

        return squares;

        void Add(int feature, double value) =>
            (sums[feature], squares[feature]) = (sums[feature] + value, squares[feature] + (value * value));
    }
}
