using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// A few weighted nodes that stand for many scores in the mean of a smooth function, so that one sweep serves every
/// threshold and every pair. Each score is spread over its three nearest nodes, 1/16 apart, with the weights of quadratic
/// interpolation. A sigmoid's mean then errs by at most 2e-6.
/// </summary>
internal sealed record Quadrature(float[] Nodes, float[] Weights)
{
    private const float PerUnit = 16;

    /// <summary>Scores that are fewer than their nodes would be stand for themselves.</summary>
    [MethodImpl(Lanes.Hot)]
    public static Quadrature Of(ReadOnlySpan<float> scores)
    {
        float first = MathF.Floor(TensorPrimitives.Min(scores) * PerUnit) - 1;
        float span = (TensorPrimitives.Max(scores) * PerUnit) - first + 3;
        if (!(span < scores.Length && Math.Abs(first) < 1e6))
        {
            return new Quadrature(scores.ToArray(), [.. Enumerable.Repeat(1f / scores.Length, scores.Length)]);
        }

        double[] mass = new double[(int)span];
        foreach (float score in scores)
        {
            double position = ((double)score * PerUnit) - first;
            int nearest = double.ConvertToIntegerNative<int>(position + 0.5);
            double offset = position - nearest, square = offset * offset;
            mass[nearest - 1] += (square - offset) / 2;
            mass[nearest] += 1 - square;
            mass[nearest + 1] += (square + offset) / 2;
        }

        int count = scores.Length;
        return new Quadrature(
            [.. mass.Select((_, i) => (first + i) / PerUnit)], Array.ConvertAll(mass, total => (float)(total / count)));
    }

    /// <summary>The mean of σ(s − t).</summary>
    public double MeanSigmoid(float t) => Sigmoids.Sum(Nodes, Weights, t);
}
