using System.Runtime.CompilerServices;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Benchmarks;

/// <summary>Work that fits the cache, on one thread.</summary>
internal static class KernelProbes
{
    private const int Features = 100;

    /// <summary>The log loss and its gradient over 2,048 dense rows.</summary>
    public static Dictionary<string, double> DenseBesideScalar()
    {
        const int Rows = 2048;
        float[] values = Samples.Noise(Rows * Features);
        var model = new Architecture(Features, [], 2);
        NetworkShard shard = Samples.Shard(Dense(values), model);
        Query query = Samples.Gradient(Samples.LogLoss, Samples.Point(model));
        float[] weights = Array.ConvertAll(query.Point, value => (float)value), gradient = new float[Features + 1];

        double[] seconds = Timing.Medians(501, () => shard.Measure(query), () => ScalarPass(values, weights, gradient));

        Reply reply = shard.Measure(query);
        double loss = reply.Sums.Skip(Samples.LogLoss.Strata).Sum();
        bool agree = Math.Abs(loss - ScalarPass(values, weights, gradient)) < 0.01
            && gradient.Zip(reply.Gradients[0]).All(g => Math.Abs(g.First - g.Second) < 0.01);
        return agree
            ? new() { ["vector"] = seconds[0], ["scalar"] = seconds[1] }
            : throw new InvalidOperationException("The two forms disagree.");
    }

    /// <summary>Drawing a batch, both passes of a 100-64-32-1 perceptron, and Adam's move.</summary>
    public static Dictionary<string, double> PerceptronStep(int batch)
    {
        const int Rows = 32_768;
        var model = new Architecture(Features, [64, 32], 2);
        NetworkShard shard = Samples.Shard(Dense(Samples.Noise(Rows * Features)), model);
        double[] x = Initialization.For(model, 0);
        var adam = new Adam(model);
        long step = 0;
        return new()
        {
            ["seconds"] = Timing.Medians(501, () =>
                adam.Move(x, shard.Measure(Samples.Gradient(Samples.LogLoss, x, new MiniBatch(batch, 0, step++))).Gradients[0],
                    stepScale: 0.2))[0],
        };
    }

    private static FeatureRows Dense(float[] values) => new(new FeatureLayout(Features, Features, 0), values.Length / Features, values);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double ScalarPass(float[] values, float[] weights, float[] gradient)
    {
        Array.Clear(gradient);
        int rows = values.Length / Features;
        double loss = 0;
        for (int i = 0; i < rows; i++)
        {
            ReadOnlySpan<float> row = values.AsSpan(i * Features, Features);
            float score = weights[Features], label = i < rows / 2 ? 0 : 1;
            for (int j = 0; j < row.Length; j++)
            {
                score += row[j] * weights[j];
            }

            float p = 1 / (1 + MathF.Exp(-score));
            loss -= MathF.Log(label == 1 ? p : 1 - p);
            for (int j = 0; j < row.Length; j++)
            {
                gradient[j] += (p - label) * row[j];
            }

            gradient[Features] += p - label;
        }

        return loss;
    }
}
