using DistOpt.Core.Kernels;
using DistOpt.Core.Oracles;

namespace DistOpt.Core.Custom;

/// <summary>Functions that a user measures together, on many rows in one call.</summary>
internal sealed class FunctionBatch(int count, BatchValues values, BatchGradient gradient)
{
    /// <summary>Adds the functions' part of the reply: one call for the values at each point, and one for each weighting.</summary>
    /// <param name="members">For each of the problem's sums that comes from this batch: its index there, and its index here.</param>
    /// <param name="rows">The rows to read.</param>
    /// <param name="weight">How many rows each stands for.</param>
    /// <param name="query">The points and weightings.</param>
    /// <param name="reply">The reply to add to.</param>
    public void Measure((int Sum, int Output)[] members, int[] rows, double weight, Query query, Reply reply)
    {
        AddValues(query.Point, reply.Sums);
        if (query.Previous is { } previous)
        {
            AddValues(previous, reply.PreviousSums);
        }

        foreach ((double[] weighting, double[] total) in query.Weightings.Zip(reply.Gradients))
        {
            double[] weights = new double[count];
            foreach ((int sum, int output) in members)
            {
                weights[output] += weighting[sum];
            }

            if (Array.Exists(weights, value => value != 0))
            {
                double[] part = new double[total.Length];
                gradient(query.Point, rows, weights, part);
                Vectors.Blend(1, total, weight, part);
            }
        }

        void AddValues(double[] x, double[] sums)
        {
            double[] outputs = new double[count];
            values(x, rows, outputs);
            foreach ((int sum, int output) in members)
            {
                sums[sum] += weight * outputs[output];
            }
        }
    }
}
