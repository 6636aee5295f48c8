using DistOpt.Core.Kernels;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Calibration;

/// <summary>
/// Fits a <see cref="LogitSpline"/> by Newton's method. Its coefficients are the first logit and each segment's rise, which may not
/// be negative.
/// </summary>
internal static class SplineFit
{
    private const int MostBins = 512;
    private const int MostSegments = 12;
    private const int Iterations = 30;
    private const int Sweeps = 60;

    // No step moves a coefficient further than this, which keeps Newton's method from overshooting.
    private const double MostChange = 2;

    public static LogitSpline Of(ScoreSample sample)
    {
        Bin[] bins = BinsOf(sample);
        int positives = sample.Rows.Count(row => row.Label == 1), rarest = Math.Min(positives, sample.Rows.Count - positives);

        // The cube root balances a segment's noise against its bias.
        int segments = (int)Math.Clamp(Math.Cbrt(rarest) / 2, 1, MostSegments);
        float[] knots = [.. Enumerable.Range(0, segments + 1).Select(k => (float)bins[k * (bins.Length - 1) / segments].Output).Distinct()];
        double[][] bases = Array.ConvertAll(bins, bin => BasisAt(bin.Output, knots));
        double share = bins.Sum(bin => bin.Weight * bin.Target) / bins.Sum(bin => bin.Weight);
        double[] coefficients = new double[knots.Length];
        coefficients[0] = Math.Log(share / (1 - share));
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            Step(bins, bases, coefficients);
        }

        double logit = 0;
        return new LogitSpline(knots, Array.ConvertAll(coefficients, rise => (float)(logit += rise)));
    }

    // Runs of rows in the order of their outputs. Platt's targets keep the logits finite where the classes do not overlap.
    private static Bin[] BinsOf(ScoreSample sample)
    {
        int[] order = [.. Enumerable.Range(0, sample.Rows.Count)];
        float[] outputs = [.. sample.Outputs];
        Array.Sort(outputs, order);
        double[] weights = new double[2];
        sample.Rows.ForEach(row => weights[row.Label] += row.Weight);
        double rowWeight = (weights[0] + weights[1]) / order.Length;
        double[] targets = [1 / ((weights[0] / rowWeight) + 2), 1 - (1 / ((weights[1] / rowWeight) + 2))];
        List<Bin> bins = [];
        for (int first = 0, size = (order.Length / MostBins) + 1; first < order.Length; first += size)
        {
            (double weight, double output, double target) = (0, 0, 0);
            for (int i = first; i < Math.Min(first + size, order.Length); i++)
            {
                SampledRow row = sample.Rows[order[i]];
                weight += row.Weight;
                output += (double)row.Weight * outputs[i];
                target += row.Weight * targets[row.Label];
            }

            if (weight > 0)
            {
                bins.Add(new Bin(output / weight, weight, target / weight));
            }
        }

        return [.. bins];
    }

    private static double[] BasisAt(double output, float[] knots)
    {
        double[] basis = new double[knots.Length];
        for (int k = 0; k < basis.Length; k++)
        {
            basis[k] = k == 0 ? 1 : LogitSpline.Ramp(output, knots[k - 1], knots[k]);
        }

        return basis;
    }

    // Minimises the loss's quadratic model under the bounds, by coordinate descent.
    private static void Step(Bin[] bins, double[][] bases, double[] coefficients)
    {
        int size = coefficients.Length;
        (double[] gradient, double[] hessian, double[] change) = (new double[size], new double[size * size], new double[size]);
        for (int b = 0; b < bins.Length; b++)
        {
            double probability = 1 / (1 + Math.Exp(-Vectors.Dot(bases[b], coefficients)));
            for (int j = 0; j < size; j++)
            {
                gradient[j] += bins[b].Weight * (probability - bins[b].Target) * bases[b][j];
                for (int k = 0; k < size; k++)
                {
                    hessian[(j * size) + k] += bins[b].Weight * probability * (1 - probability) * bases[b][j] * bases[b][k];
                }
            }
        }

        for (int turn = 0; turn < Sweeps * size; turn++)
        {
            int j = turn % size;
            double least = j == 0 ? -MostChange : -Math.Min(coefficients[j], MostChange), curvature = hessian[(j * size) + j];
            double moved = curvature > 0 ? Math.Clamp(change[j] - (gradient[j] / curvature), least, MostChange) - change[j] : 0;
            change[j] += moved;
            for (int k = 0; k < size; k++)
            {
                gradient[k] += moved * hessian[(j * size) + k];
            }
        }

        Vectors.Blend(1, coefficients, 1, change);
    }

    private readonly record struct Bin(double Output, double Weight, double Target);
}
