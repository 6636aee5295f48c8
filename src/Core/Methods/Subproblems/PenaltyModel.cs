using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using MathNet.Numerics.LinearAlgebra;

namespace DistOpt.Core.Methods.Subproblems;

/// <summary>The norm in which violations are added up.</summary>
internal enum PenaltyNorm
{
    Sum,
    Euclidean,
}

/// <summary>
/// The exact penalty's linear model l(s) = Gᵀs + ρ·‖c + J·s‖, where an inequality counts only above zero. Its subproblems
/// are solved in the dual, which has one variable per constraint. A feasible set's faces follow the problem's constraints.
/// Under the sum norm they are hard constraints, so that a step which is then projected keeps the decrease that it predicted.
/// </summary>
internal sealed class PenaltyModel
{
    private const int Bisections = 60;

    private readonly Problem _problem;
    private readonly PenaltyNorm _norm;
    private readonly Matrix<double> _gram;
    private readonly double _ridge;

    public PenaltyModel(Problem problem, Linearisation tangent, PenaltyNorm norm)
    {
        Tangent = tangent.WithFaces(problem.FeasibleSet);
        (_problem, _norm) = (problem, norm);
        int count = Tangent.Constraints.Length;
        _gram =
            Matrix<double>.Build.Dense(count, count, (i, j) => Vectors.Dot(Tangent.Gradients[i + 1], Tangent.Gradients[j + 1]));

        // Gradients may be dependent, as those of a gap's two sides are.
        _ridge = (1e-13 * _gram.Trace()) + 1e-100;
    }

    public Linearisation Tangent { get; }

    /// <summary>Whether the numbers are small enough to solve with.</summary>
    public bool IsFinite => Tangent.IsFinite && double.IsFinite(_ridge + Vectors.Norm(Tangent.Gradients[0]));

    /// <summary>Why a method that solves these subproblems cannot take the problem, or null.</summary>
    public static string? Objection(Problem problem, int mostFaces) => problem.FeasibleSet switch
    {
        IFacedSet set when set.FaceCount > mostFaces =>
            $"treats each bound of the feasible set as a constraint, and takes at most {mostFaces}.",
        null or IFacedSet => null,
        _ => "linearises the feasible set, so it takes only boxes and balls. Use 'switching' or 'spider'.",
    };

    /// <summary>The norm of the violations among these values.</summary>
    public double Infeasibility(double[] constraints)
    {
        double[] violations = [.. constraints.Select((value, k) => IsEquality(k) ? Math.Abs(value) : Math.Max(value, 0))];
        return _norm == PenaltyNorm.Sum ? violations.Sum() : Vectors.Norm(violations);
    }

    /// <summary>l(0) − l(s).</summary>
    public double Decrease(double rho, double[] step) =>
        (rho * (Infeasibility(Tangent.Constraints) - Infeasibility(Tangent.ConstraintsAfter(step))))
            - Vectors.Dot(Tangent.Gradients[0], step);

    /// <summary>φ_ρ = l(0) − min l(s) over ‖s‖ ≤ 1, which is zero just where the penalty is critical.</summary>
    public double Criticality(double rho) => Math.Max(Decrease(rho, TrustStep(rho, 1).Step), 0);

    /// <summary>θ = ‖c‖ − min ‖c + J·s‖ over ‖s‖ ≤ 1: how much nearer to feasible one step could get.</summary>
    public double Theta()
    {
        int count = _problem.Inequalities + _problem.Equalities;
        var tangent = new Linearisation(Tangent.Point, Tangent.Constraints[..count], Tangent.Gradients[..(count + 1)]);
        return new PenaltyModel(_problem, tangent.WithGradient(new double[Tangent.Point.Length]), _norm).Criticality(1);
    }

    /// <summary>
    /// The steering rule of Cartis, Gould and Toint, which is Wang, Ma and Yuan's (3.5): the first of ρ, ρ + τ, ρ + 3τ, … with
    /// φ_ρ ≥ ρ·ξ·θ. The model then gains a share ξ of what feasibility alone could. By (3.8) any ρ ≥ ‖G‖/((1 − ξ)·θ) does, which ends
    /// the search even if rounding hides it.
    /// </summary>
    public double Steer(double rho, double theta, double xi, double tau)
    {
        const double Negligible = 1e-10;
        double enough = theta > Negligible ? Vectors.Norm(Tangent.Gradients[0]) / ((1 - xi) * theta) : 0;
        for (; rho < enough && Criticality(rho) < rho * xi * theta; tau *= 2)
        {
            rho += tau;
        }

        return rho;
    }

    /// <summary>
    /// argmin l(s) + ‖s‖²/(2γ), which is s = −γ·(G + Jᵀλ) for the λ that maximises λᵀc − (γ/2)‖G + Jᵀλ‖² with dual norm at
    /// most ρ.
    /// </summary>
    public (double[] Step, double[] Multipliers) ProximalStep(double rho, double gamma)
    {
        double[] b = [.. Tangent.Constraints.Select((value, k) =>
            (value / gamma) - Vectors.Dot(Tangent.Gradients[k + 1], Tangent.Gradients[0]))];
        double bound = _norm == PenaltyNorm.Sum ? rho : double.PositiveInfinity;
        double[] lower = [.. b.Select((_, k) => IsEquality(k) ? -bound : 0)];
        double[] upper = [.. b.Select((_, k) => k < _problem.Inequalities + _problem.Equalities ? bound : double.PositiveInfinity)];
        double[] Solve(double ridge) => BoundedQuadratic.Minimise(_gram, ridge, b, lower, upper);

        double[] lambda = Solve(_ridge);
        if (_norm == PenaltyNorm.Euclidean && Vectors.Norm(lambda) > rho)
        {
            // The ball's own multiplier acts as a ridge, under which ‖λ‖ ≤ ‖b‖/ridge.
            lambda = Solve(Approach(Math.Max(Vectors.Norm(b) / rho, _ridge), _ridge, ridge => Vectors.Norm(Solve(ridge)) / rho));
        }

        return (Array.ConvertAll(Tangent.Lagrangian(lambda), value => -gamma * value), lambda);
    }

    /// <summary>argmin l(s) over ‖s‖ ≤ radius: the proximal step whose γ makes it that long, or as long as it gets.</summary>
    public (double[] Step, double[] Multipliers) TrustStep(double rho, double radius)
    {
        double slope = Vectors.Norm(Tangent.Gradients[0]);
        double steepest = slope + (rho * Tangent.Gradients.Skip(1).Sum(gradient => Vectors.Norm(gradient))) + 1e-100;
        double longest = 1e6 * radius / Math.Max(slope, 1e-6 * steepest);
        return ProximalStep(
            rho, Approach(radius / steepest, longest, gamma => Vectors.Norm(ProximalStep(rho, gamma).Step) / radius));
    }

    // Moves from a value whose load is at most 1 towards another, as far as the load stays so. The load is monotone.
    private static double Approach(double safe, double far, Func<double, double> load)
    {
        if (load(far) <= 1)
        {
            return far;
        }

        for (int i = 0; i < Bisections; i++)
        {
            double middle = Math.Sqrt(safe) * Math.Sqrt(far), there = load(middle);
            (safe, far) = there <= 1 ? (middle, far) : (safe, middle);
            if (there is <= 1 and > 1 - 1e-5)
            {
                break;
            }
        }

        return safe;
    }

    private bool IsEquality(int k) => k >= _problem.Inequalities && k < _problem.Inequalities + _problem.Equalities;
}
