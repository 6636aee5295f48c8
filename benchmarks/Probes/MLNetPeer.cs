using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

namespace DistOpt.Benchmarks;

/// <summary>ML.NET's L-BFGS logistic regression on rows that are already encoded and in memory.</summary>
internal static class MLNetPeer
{
    /// <summary>The median of some fits, so that compiling the code counts only if there is just one.</summary>
    public static Dictionary<string, double> Fit(string folder, int features, int fits)
    {
        float[] x = Samples.Read<float>(folder, "x");
        Row[] rows =
            [.. Samples.Read<byte>(folder, "y").Select((label, i) => new Row(label == 1, Stored(x[(i * features)..((i + 1) * features)])))];
        var context = new MLContext(seed: 0);
        var schema = SchemaDefinition.Create(typeof(Row));
        schema[nameof(Row.Features)].ColumnType = new VectorDataViewType(NumberDataViewType.Single, features);
        IDataView data = context.Data.LoadFromEnumerable(rows, schema);
        var options =
            new LbfgsLogisticRegressionBinaryTrainer.Options { L1Regularization = 0, L2Regularization = 1, OptimizationTolerance = 1e-4f };
        LbfgsLogisticRegressionBinaryTrainer trainer = context.BinaryClassification.Trainers.LbfgsLogisticRegression(options);
        return new()
        {
            ["seconds"] = Enumerable.Range(0, fits).Select(_ => Timing.Seconds(() => trainer.Fit(data))).Order()
            .ElementAt(fits / 2)
        };
    }

    // Sparse where that is the smaller form, as ML.NET's own one-hot encoding would leave it.
    private static VBuffer<float> Stored(float[] row)
    {
        if (row.AsSpan().Count(0) < row.Length / 2)
        {
            return new VBuffer<float>(row.Length, row);
        }

        int[] indices = [.. Enumerable.Range(0, row.Length).Where(j => row[j] != 0)];
        return new VBuffer<float>(row.Length, indices.Length, Array.ConvertAll(indices, j => row[j]), indices);
    }

    private sealed record Row(bool Label, VBuffer<float> Features);
}
