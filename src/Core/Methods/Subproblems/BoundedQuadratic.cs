using MathNet.Numerics.LinearAlgebra;

namespace DistOpt.Core.Methods.Subproblems;

/// <summary>
/// min ½·λᵀ(H + ridge·I)λ − bᵀλ over a box that holds 0, by an active-set method. H is small and positive semidefinite.
/// </summary>
internal static class BoundedQuadratic
{
    public static double[] Minimise(Matrix<double> h, double ridge, double[] b, double[] lower, double[] upper)
    {
        double[] lambda = new double[b.Length];
        List<int> free = [.. Enumerable.Range(0, b.Length).Where(i => lower[i] < 0)];

        // Each round lowers the value; the limit only ends a cycle among ties that rounding might start.
        for (int round = 0; round < 20 * (b.Length + 1); round++)
        {
            double[] slope = Slope(h, ridge, b, lambda);
            if (free.Count > 0 && Advance(h, ridge, slope, lambda, free, lower, upper) is { } blocked)
            {
                free.Remove(blocked);
                continue;
            }

            slope = Slope(h, ridge, b, lambda);
            double Pull(int i) => free.Contains(i) ? 0 : lambda[i] >= upper[i] ? slope[i] : -slope[i];
            int released = b.Length == 0 ? -1 : Enumerable.Range(0, b.Length).MaxBy(Pull);
            if (released < 0 || !(Pull(released) > 1e-12 * Math.Abs(b[released])))
            {
                break;
            }

            free.Add(released);
        }

        return lambda;
    }

    private static double[] Slope(Matrix<double> h, double ridge, double[] b, double[] lambda)
    {
        double[] slope = new double[b.Length];
        for (int i = 0; i < b.Length; i++)
        {
            slope[i] = (ridge * lambda[i]) - b[i];
            for (int j = 0; j < b.Length; j++)
            {
                slope[i] += h.At(j, i) * lambda[j];
            }
        }

        return slope;
    }

    // Takes Newton's step in the free variables as far as the box allows, and names the one that stopped it.
    private static int? Advance(
        Matrix<double> h, double ridge, double[] slope, double[] lambda, List<int> free, double[] lower, double[] upper)
    {
        Vector<double> step = Matrix<double>.Build
            .Dense(free.Count, free.Count, (i, j) => h.At(free[i], free[j]) + (i == j ? ridge : 0))
            .Cholesky()
            .Solve(Vector<double>.Build.Dense(free.Count, i => -slope[free[i]]));
        (double length, int? blocked, double bound) = (1, null, 0);
        for (int i = 0; i < free.Count; i++)
        {
            double wall = step[i] > 0 ? upper[free[i]] : lower[free[i]], room = (wall - lambda[free[i]]) / step[i];
            if (step[i] != 0 && room < length)
            {
                (length, blocked, bound) = (room, free[i], wall);
            }
        }

        for (int i = 0; i < free.Count; i++)
        {
            lambda[free[i]] = free[i] == blocked ? bound : lambda[free[i]] + (length * step[i]);
        }

        return blocked;
    }
}
