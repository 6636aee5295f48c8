using DistOpt.Core.Kernels;
using DistOpt.Core.State;
using MathNet.Numerics.LinearAlgebra;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>
/// A quasi-Newton estimate B of the Lagrangian's Hessian, with Powell's damping (1978). It is stored as a factor F with
/// FᵀF = B⁻¹, so rounding cannot make it indefinite and a subproblem needs no factorisation.
/// </summary>
internal sealed class DampedBfgs : ICheckpointable
{
    private const double LeastCurvatureKept = 0.2;

    /// <summary>The rows of F.</summary>
    public double[][] InverseFactor { get; private set; } = [];

    /// <summary>How many updates there have been since the last reset.</summary>
    public int Updates { get; private set; }

    public static double[][] Diagonal(double[] entries) =>
        [.. entries.Select((entry, i) => Enumerable.Range(0, entries.Length).Select(j => i == j ? entry : 0).ToArray())];

    /// <summary>B = curvature·diag(scale)⁻².</summary>
    public void Reset(double[] scale, double curvature)
    {
        InverseFactor = Diagonal(Array.ConvertAll(scale, size => size / Math.Sqrt(curvature)));
        Updates = 0;
    }

    /// <summary>F ← F·(I − y·sᵀ/sᵀy) + F·Bs·sᵀ/√(sᵀy·sᵀBs), after y is moved towards Bs if sᵀy is too small.</summary>
    /// <param name="s">The step.</param>
    /// <param name="y">The change in the gradient.</param>
    public void Update(double[] s, double[] y)
    {
        double[] bs = Times(s);
        double predicted = Vectors.Dot(s, bs), measured = Vectors.Dot(s, y);
        if (!(predicted > 0) || !double.IsFinite(predicted + measured))
        {
            return;
        }

        Updates++;
        if (measured < LeastCurvatureKept * predicted)
        {
            double share = (1 - LeastCurvatureKept) * predicted / (predicted - measured);
            y = [.. y];
            Vectors.Blend(share, y, 1 - share, bs);
            measured = LeastCurvatureKept * predicted;
        }

        foreach (double[] row in InverseFactor)
        {
            Vectors.Blend(
                1, row, (Vectors.Dot(row, bs) / Math.Sqrt(measured) / Math.Sqrt(predicted)) - (Vectors.Dot(row, y) / measured), s);
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        Updates = archive.Value("updates", Updates);
        double[] flat = archive.Values("factor", InverseFactor.SelectMany(row => row).ToArray());
        InverseFactor = flat.Length == 0 ? [] : [.. flat.Chunk((int)Math.Round(Math.Sqrt(flat.Length)))];
    }

    // B·s = F⁻¹·F⁻ᵀ·s.
    private double[] Times(double[] s)
    {
        var factor = Matrix<double>.Build.DenseOfRowArrays(InverseFactor);
        return factor.Solve(factor.Transpose().Solve(Vector<double>.Build.Dense(s))).ToArray();
    }
}
