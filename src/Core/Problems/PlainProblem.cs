namespace DistOpt.Core.Problems;

/// <summary>
/// A problem whose sums are its functions: sum 0 is the objective, and constraint k is sum k + 1 less its bound.
/// </summary>
internal class PlainProblem(double[] start, double[] bounds, long rows, IFeasibleSet? set = null, int equalities = 0) : Problem
{
    public override int Dimension => start.Length;

    public override int Sums => 1 + bounds.Length;

    public override int Inequalities => bounds.Length - equalities;

    public override int Equalities => equalities;

    public override long Rows => rows;

    public override IFeasibleSet? FeasibleSet => set;

    /// <summary>The oracle has no subgradient of the objective.</summary>
    public bool ObjectiveIsValuesOnly { get; set; }

    /// <summary>The oracle has no subgradient of some constraint.</summary>
    public bool ConstraintsAreValuesOnly { get; set; }

    public override bool LacksGradients => ObjectiveIsValuesOnly || ConstraintsAreValuesOnly;

    public override double[] Start(ulong seed) => [.. start];

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double[] constraints = new double[bounds.Length];
        double violation = 0;
        for (int k = 0; k < constraints.Length; k++)
        {
            constraints[k] = sums[k + 1] - bounds[k];
            violation = Math.Max(violation, k < Inequalities ? constraints[k] : Math.Abs(constraints[k]));
        }

        return new Evaluation(sums[0], constraints, violation);
    }

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weights = new double[Sums];
        weights[0] = objective;
        multipliers.CopyTo(weights.AsSpan(1));
        return weights;
    }

    public override int[] SumsOf(ReadOnlySpan<int> constraints) => Array.ConvertAll(constraints.ToArray(), k => k + 1);
}
