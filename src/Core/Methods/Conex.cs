using DistOpt.Core.Methods.Inner;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// Constraint extrapolation (Boob, Deng and Lan), a primal-dual method for convex problems: update the multipliers y from
/// extrapolated tangents of the constraints, then x ← proj(x − ηₜ·(f′ + yᵀg′)). Its output is the mean of the iterates.
/// </summary>
internal sealed class Conex(Problem problem, MethodSettings settings, ulong seed, long steps) : PaperMethod(problem, settings, seed, steps)
{
    private readonly double _theta = settings.NonNegative("theta", 1);
    private readonly double _dualStep = settings.Positive("dual_step", 1);
    private readonly int _batch = settings.Size("batch", MethodSettings.All);
    private readonly StepSizeSchedule _eta = StepSizeSchedule.Read(settings, 0.1, Decay.None, steps);
    private readonly ConstraintExtrapolation _dual = new();
    private readonly Average _mean = new();

    public override string? Objection => base.Objection ?? NeedsFewConstraints;

    protected override double[] Published => _mean.Value;

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.Part("dual", _dual);
        archive.Part("mean", _mean);
    }

    protected override async ValueTask IterateAsync()
    {
        (Measurement at, Linearisation here) = await LineariseAsync(new Query(X, Sample(_batch)));
        double[] y = _dual.Update(here, _theta, _dualStep, restart: Step == 0);
        var lagrangian = new Mix(1, y);

        // The next multipliers come from this tangent at the next iterate. If one batch gave both the tangent and the step,
        // their errors would be correlated and the constraints underestimated.
        double[] direction = at.Query.Batch.IsAll
            ? here.Lagrangian(y)
            : await SubgradientOnAsync(at, Sample(_batch, draw: 1), lagrangian);
        Descend(_eta.At(Step), direction, lagrangian);
        _mean.Add(1, X);
    }
}
