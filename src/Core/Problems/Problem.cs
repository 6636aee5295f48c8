namespace DistOpt.Core.Problems;

/// <summary>The objective and the constraints at a point. Inequalities (≤ 0) come first, then equalities (= 0).</summary>
/// <param name="Objective">f(x).</param>
/// <param name="Constraints">Each g(x) and c(x).</param>
/// <param name="Violation">The largest violation; exactly zero where the point is feasible.</param>
internal sealed record Evaluation(double Objective, double[] Constraints, double Violation);

/// <summary>
/// min f(x) over a feasible set, subject to g(x) ≤ 0 and c(x) = 0, where f, g and c are cheap functions of x and of the
/// sums that an oracle measures. A problem holds no rows and no state.
/// </summary>
internal abstract class Problem
{
    public abstract int Dimension { get; }

    /// <summary>How many sums the oracle returns.</summary>
    public abstract int Sums { get; }

    public abstract int Inequalities { get; }

    public virtual int Equalities => 0;

    /// <summary>The rows in one data pass.</summary>
    public abstract long Rows { get; }

    /// <summary>Null for the whole space.</summary>
    public virtual IFeasibleSet? FeasibleSet => null;

    /// <summary>Whether the oracle has no subgradient of some function.</summary>
    public virtual bool LacksGradients => false;

    public virtual double[] Start(ulong seed) => new double[Dimension];

    /// <summary>The functions' values, from measured or estimated sums at <paramref name="x"/>.</summary>
    public abstract Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums);

    /// <summary>
    /// The chain rule: the weighting of the sums whose subgradient is that of
    /// <paramref name="objective"/>·f + Σₖ <paramref name="multipliers"/>ₖ·constraintₖ. Where a function is not linear in
    /// the sums it is linearised at <paramref name="sums"/>, which may be an estimate. No multipliers means all zero.
    /// </summary>
    public abstract double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums);

    /// <summary>Adds the part of that subgradient which needs no rows, such as a regulariser's.</summary>
    public virtual void AddDirectGradient(ReadOnlySpan<double> x, double objective, ReadOnlySpan<double> multipliers, Span<double> gradient)
    {
    }

    /// <summary>The sums that these constraints depend on, or null for all: see <see cref="Oracles.Query.Wanted"/>.</summary>
    public virtual int[]? SumsOf(ReadOnlySpan<int> constraints) => null;
}
