namespace DistOpt.Core.Diagnosis;

/// <summary>Decides whether inequalities aᵢ·x + cᵢ ≤ 0 have no solution with 0 ≤ x ≤ 1.</summary>
internal static class FarkasCertificate
{
    private const double Tolerance = 1e-9;

    /// <summary>
    /// True only with a proof (Farkas): weights y ≥ 0 for which Σ yᵢ(aᵢ·x + cᵢ) is positive all over the box. The simplex
    /// method proposes the weights and they are checked here, so its rounding can lose a proof but not forge one.
    /// </summary>
    /// <param name="system">Each inequality's coefficients, then its constant.</param>
    public static bool Refutes(IReadOnlyList<double[]> system)
    {
        double[] weights = ProposeWeights(system);
        double least = 0;
        for (int j = 0; j < system[0].Length; j++)
        {
            double combined = system.Select((row, i) => weights[i] * row[j]).Sum();
            least += j == system[0].Length - 1 ? combined : Math.Min(combined, 0);
        }

        return least > Tolerance * (1 + weights.Sum());
    }

    // Maximises s subject to aᵢ·x + s ≤ T − cᵢ and x ≤ 1, where T = max cᵢ makes the origin feasible, and returns the dual
    // values. The tableau is in dictionary form: its last column holds the right-hand sides and its last row the objective.
    private static double[] ProposeWeights(IReadOnlyList<double[]> system)
    {
        int count = system.Count, unknowns = system[0].Length - 1, columns = unknowns + 1;
        double top = system.Max(row => row[^1]);
        double[][] tableau =
        [
            .. system.Select(double[] (row) => [.. row.AsSpan(0, unknowns), 1, top - row[^1]]),
            .. Enumerable.Range(0, unknowns).Select(double[] (j) => [.. new double[j], 1, .. new double[unknowns - j], 1]),
            [.. new double[unknowns], -1, 0],
        ];

        // Variables are numbered by their first place: a row's slack by the row, and an unknown below zero.
        int[] basic = [.. Enumerable.Range(0, tableau.Length - 1)], free = [.. Enumerable.Range(-columns, columns)];
        double[] objective = tableau[^1], weights = new double[count];
        for (int pivots = 0; pivots < 4 * tableau.Length && objective[^1] < top; pivots++)
        {
            int column = Enumerable.Range(0, columns).MinBy(j => objective[j]);
            int row = objective[column] < -Tolerance ? Leaving(tableau, column) : -1;
            if (row < 0)
            {
                break;
            }

            Pivot(tableau, row, column);
            (basic[row], free[column]) = (free[column], basic[row]);
        }

        for (int j = 0; j < columns; j++)
        {
            if (free[j] >= 0 && free[j] < count)
            {
                weights[free[j]] = Math.Max(objective[j], 0);
            }
        }

        return weights;
    }

    private static int Leaving(double[][] tableau, int column)
    {
        (int leaving, double least) = (-1, double.PositiveInfinity);
        for (int i = 0; i < tableau.Length - 1; i++)
        {
            if (tableau[i][column] > Tolerance && tableau[i][^1] / tableau[i][column] is var ratio && ratio < least)
            {
                (leaving, least) = (i, ratio);
            }
        }

        return leaving;
    }

    private static void Pivot(double[][] tableau, int row, int column)
    {
        double[] pivot = tableau[row];
        double scale = 1 / pivot[column];
        pivot[column] = 1;
        for (int j = 0; j < pivot.Length; j++)
        {
            pivot[j] *= scale;
        }

        foreach (double[] other in tableau.Where(other => other != pivot && other[column] != 0))
        {
            double factor = other[column];
            other[column] = 0;
            for (int j = 0; j < other.Length; j++)
            {
                other[j] -= factor * pivot[j];
            }
        }
    }
}
