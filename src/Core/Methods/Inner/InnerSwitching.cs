using DistOpt.Core.Methods.Parts;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Inner;

/// <summary>
/// Ma, Lin and Yang's Algorithm 2: descend F where G ≤ ε̂² and G elsewhere, with γₖ = 2/(μ(k + 2)). The answer is the
/// average of the nearly feasible iterates, weighted by k + 1.
/// </summary>
/// <param name="modulus">μ = ρ̂ − ρ.</param>
/// <param name="tolerance">ε̂².</param>
/// <param name="staticStep">A constant step in place of γₖ, as in Huang and Lin's experiments.</param>
internal sealed class InnerSwitching(double modulus, double tolerance, double? staticStep = null) : IInnerSolver
{
    public Mix[] Expect(double[] constraints) => Mix.ObjectiveAndLargest(constraints);

    public Mix[] Need(double[] constraints) =>
        [Mix.Largest(constraints) <= tolerance ? Mix.OfObjective : Mix.OfLargest(constraints)];

    public InnerStep Step(long k, double[] z, double[] constraints, double[][] gradients)
    {
        Mix mix = Need(constraints)[0];
        return new InnerStep(staticStep ?? 2 / (modulus * (k + 2)), gradients[0], mix, mix.Objective * (k + 1));
    }

    public void SaveOrLoad(Archive archive)
    {
    }
}
