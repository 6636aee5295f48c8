using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods;

/// <summary>
/// The MSVR paper's baseline (6): F(x) + (β/m)·Σₖ [hₖ(x)]₊². The penalty is not exact: a constraint with multiplier λ
/// settles mλ/(2β) outside its bound, so it needs a large β or a margin.
/// </summary>
internal sealed class SquaredHinge(Problem problem, MethodSettings settings, ulong seed, long steps)
    : Msvr(problem, settings, seed, steps, problem is NetworkProblem ? (200, 0.03) : (10, 0.01))
{
    protected override double Slope(double value) => 2 * Math.Max(value, 0);
}
