using DistOpt.Core.Methods.Parts;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Inner;

/// <summary>
/// ConEx's multipliers (Boob, Deng and Lan): with ℓₜ = g(xₜ₋₁) + g′(xₜ₋₁)·(xₜ − xₜ₋₁),
/// y ← [y + ((1 + θ)·ℓₜ − θ·ℓₜ₋₁)/τ]₊.
/// </summary>
internal sealed class ConstraintExtrapolation : ICheckpointable
{
    private Linearisation _previous = new();
    private double[] _ell = [];
    private double[] _y = [];

    /// <summary>The multipliers for a step from <paramref name="here"/>; <paramref name="dualStep"/> is 1/τ.</summary>
    public double[] Update(Linearisation here, double theta, double dualStep, bool restart)
    {
        if (restart)
        {
            (_previous, _ell, _y) = (here, here.Constraints, new double[here.Constraints.Length]);
        }

        double[] ell = _previous.ConstraintsAt(here.Point);
        _y = [.. _y.Select((y, k) => Math.Max(y + (dualStep * (((1 + theta) * ell[k]) - (theta * _ell[k]))), 0))];
        (_previous, _ell) = (here, ell);
        return _y;
    }

    public void SaveOrLoad(Archive archive)
    {
        archive.Part("previous", _previous);
        _ell = archive.Values("ell", _ell);
        _y = archive.Values("y", _y);
    }
}
