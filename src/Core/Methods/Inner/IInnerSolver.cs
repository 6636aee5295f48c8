using DistOpt.Core.Methods.Parts;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Inner;

/// <summary>z ← proj(z − size·direction).</summary>
/// <param name="Size">The step size.</param>
/// <param name="Direction">A subgradient of <paramref name="Mix"/>.</param>
/// <param name="Mix">The function descended.</param>
/// <param name="Weight">The weight of z, before the step, in the average that is the subproblem's answer.</param>
internal readonly record struct InnerStep(double Size, double[] Direction, Mix Mix, double Weight);

/// <summary>A solver for the proximal subproblem min F(z) s.t. G(z) ≤ 0, whose functions are strongly convex.</summary>
internal interface IInnerSolver : ICheckpointable
{
    /// <summary>The subgradients worth asking for before the constraints' new values are known.</summary>
    Mix[] Expect(double[] constraints) => Need(constraints);

    /// <summary>The subgradients that <see cref="Step"/> takes.</summary>
    Mix[] Need(double[] constraints) => Mix.Each(constraints);

    /// <summary>Iteration <paramref name="k"/> at z; iteration 0 starts a new subproblem.</summary>
    InnerStep Step(long k, double[] z, double[] constraints, double[][] gradients);
}
