using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Diagnosis;

/// <summary>How much each feature moves a model's scores: its weight times its standard deviation over some rows.</summary>
internal static class FeatureImportance
{
    private const int MostRows = 4096;

    /// <summary>
    /// Signed for a linear model of two classes. Otherwise the length of the feature's first-layer weights is its weight.
    /// </summary>
    public static double[] Of(Network network, FeatureRows rows)
    {
        double[] importances = Deviations(rows);
        int width = network.Architecture.Widths[1];
        for (int feature = 0; feature < importances.Length; feature++)
        {
            double squares = 0;
            foreach (float weight in network.Parameters.AsSpan(feature * width, width))
            {
                squares += (double)weight * weight;
            }

            importances[feature] *= IsSigned(network.Architecture) ? network.Parameters[feature] : Math.Sqrt(squares);
        }

        return importances;
    }

    public static bool IsSigned(Architecture architecture) => architecture is { Layers: 1, Outputs: 1 };

    // A shard is sorted by stratum, so evenly spaced rows are a stratified sample.
    private static double[] Deviations(FeatureRows rows)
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
