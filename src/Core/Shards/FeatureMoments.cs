using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>
/// The moments survey: Σw, then Σw·x, then Σw·xxᵀ, or only its diagonal where features are many. For a two-class linear model a
/// row's weight includes σ′(score), as in the log loss's Hessian, so outliers far from the boundary do not set the scale.
/// </summary>
internal sealed unsafe class FeatureMoments(int features, double[] survey)
{
    /// <summary>Beyond this many features, a product with the whole matrix would cost more than a step's rows.</summary>
    public const int MostForCovariance = 384;

    public bool HasCovariance => features <= MostForCovariance;

    public static int LengthFor(int features) => 1 + features + (features <= MostForCovariance ? features * features : features);

    public static FeatureMoments Empty(int features) => new(features, new double[LengthFor(features)]);

    public double[] Survey => survey;

    public double Mean(int i) => survey[1 + i] / survey[0];

    public double Covariance(int i, int j) =>
        (survey[1 + features + (HasCovariance ? (i * features) + j : i)] / survey[0]) - (Mean(i) * Mean(j));

    /// <summary>Adds the selected rows.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Add(ShardRows shard, ReadOnlySpan<RowRange> selection, RowBlock block, Scorer scorer)
    {
        FeatureRows rows = shard.Features;
        int dense = rows.Layout.Dense, coded = rows.Layout.Coded;
        int stride = HasCovariance ? (dense + MatrixProduct.ColumnGroup - 1) / MatrixProduct.ColumnGroup * MatrixProduct.ColumnGroup : 0;
        float[] plain = new float[Scorer.Block * stride], weighted = new float[plain.Length], products = new float[stride * stride];
        ReadOnlySpan<int> starts = rows.SparseStarts.Span;
        int[] indices = new int[HasCovariance ? features : 0];
        float[] values = new float[indices.Length];
        float[] scores = new float[Scorer.Block];
        for (block.Rewind(); block.MoveNext(selection, shard);)
        {
            if (scorer is LinearScorer && shard.Amounts.IsEmpty)
            {
                scorer.Forward(rows, block.Rows, scores);
            }

            foreach (RowRange piece in block.Pieces)
            {
                for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                {
                    int row = block.Rows[i], count = 0;
                    double odds = Math.Exp(-Math.Min(Math.Abs(scores[i]), 20));
                    double weight = block.WeightOf(piece, i) * odds / ((1 + odds) * (1 + odds));
                    ReadOnlySpan<float> x = rows.Dense.Span.Slice(row * dense, dense);
                    survey[0] += weight;
                    for (int j = 0; j < x.Length; j++)
                    {
                        AddAlone(j, x[j], weight);
                        if (HasCovariance)
                        {
                            (plain[(i * stride) + j], weighted[(i * stride) + j]) = (x[j], (float)(weight * x[j]));
                        }
                    }

                    int first = starts.IsEmpty ? 0 : starts[row], sparse = starts.IsEmpty ? 0 : starts[row + 1] - first;
                    for (int k = 0; k < coded + sparse; k++)
                    {
                        (int index, float value) = k < coded
                            ? (rows.Codes.Span[(row * coded) + k], 1)
                            : (rows.SparseIndices.Span[first + k - coded], rows.SparseValues.Span[first + k - coded]);
                        AddAlone(index, value, weight);
                        if (HasCovariance)
                        {
                            (indices[count], values[count++]) = (index, value);
                        }
                    }

                    AddSparseProducts(x, indices.AsSpan(0, count), values, weight);
                }
            }

            AddDenseProducts(plain, weighted, products, stride, dense, block.Count);
        }

        // The products of a sparse feature with the dense ones were put in its row alone.
        for (int i = dense; HasCovariance && i < features; i++)
        {
            for (int j = 0; j < dense; j++)
            {
                survey[1 + features + (j * features) + i] = survey[1 + features + (i * features) + j];
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private void AddAlone(int index, float value, double weight)
    {
        survey[1 + index] += weight * value;
        if (!HasCovariance)
        {
            survey[1 + features + index] += weight * value * value;
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void AddSparseProducts(ReadOnlySpan<float> dense, ReadOnlySpan<int> indices, float[] values, double weight)
    {
        for (int a = 0; a < indices.Length; a++)
        {
            Span<double> products = survey.AsSpan(1 + features + (indices[a] * features), features);
            double scaled = weight * values[a];
            for (int j = 0; j < dense.Length; j++)
            {
                products[j] += scaled * dense[j];
            }

            for (int b = 0; b < indices.Length; b++)
            {
                products[indices[b]] += scaled * values[b];
            }
        }
    }

    private void AddDenseProducts(float[] plain, float[] weighted, float[] products, int stride, int dense, int rows)
    {
        fixed (float* a = weighted, b = plain, c = products)
        {
            MatrixProduct.Add(a, 1, stride, b, c, stride, rows, stride);
        }

        for (int i = 0; stride > 0 && i < dense; i++)
        {
            Vectors.Drain(products.AsSpan(i * stride, dense), survey.AsSpan(1 + features + (i * features)));
        }
    }
}
