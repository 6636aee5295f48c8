using DistOpt.Core.Methods.Parts;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Inner;

/// <summary>
/// Yu, Neely and Wei's online method (Ma, Lin and Yang's Algorithm 3), with V = √K and α = K:
/// z ← proj(z − (V·ζ₀ + Σᵢ Qᵢ·ζᵢ)/(2α)), then Qᵢ ← [Qᵢ + θᵢ + ζᵢᵀ(z_new − z)]₊. The answer is the mean of the iterates.
/// </summary>
internal sealed class InnerOnline(int iterations) : IInnerSolver
{
    private Linearisation _previous = new();
    private double[] _queues = [];

    public InnerStep Step(long k, double[] z, double[] constraints, double[][] gradients)
    {
        // The previous iteration's update of the queues, now that its new point is known.
        _queues = k == 0
            ? new double[constraints.Length]
            : [.. _previous.ConstraintsAt(z).Select((tangent, i) => Math.Max(_queues[i] + tangent, 0))];
        _previous = new Linearisation(z, constraints, gradients);

        double v = Math.Sqrt(iterations);
        double[] multipliers = Array.ConvertAll(_queues, queue => queue / v);
        return new InnerStep(v / (2.0 * iterations), _previous.Lagrangian(multipliers), new Mix(1, multipliers), 1);
    }

    public void SaveOrLoad(Archive archive)
    {
        archive.Part("previous", _previous);
        _queues = archive.Values("queues", _queues);
    }
}
