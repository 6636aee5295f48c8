using DistOpt.Core.Methods.Parts;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Inner;

/// <summary>
/// ConEx with its schedule for strongly convex problems: θₖ = k/(k + 1), ηₖ = c₁·(k + 1) and τₖ = c₂/(k + 1). The answer is
/// the average of the iterates, weighted by k + 1.
/// </summary>
/// <param name="step">1/c₁.</param>
/// <param name="dualStep">1/c₂.</param>
/// <param name="constantTheta">If given, θ, both steps and the weights are constant, as in the MSVR paper's ICPPAC baseline.</param>
internal sealed class InnerConex(double step, double dualStep, double? constantTheta) : IInnerSolver
{
    private readonly ConstraintExtrapolation _dual = new();

    public InnerStep Step(long k, double[] z, double[] constraints, double[][] gradients)
    {
        var here = new Linearisation(z, constraints, gradients);
        double growth = constantTheta is null ? k + 1 : 1;
        double[] y = _dual.Update(here, constantTheta ?? (k / growth), dualStep * growth, restart: k == 0);
        return new InnerStep(step / growth, here.Lagrangian(y), new Mix(1, y), growth);
    }

    public void SaveOrLoad(Archive archive) => archive.Part("dual", _dual);
}
