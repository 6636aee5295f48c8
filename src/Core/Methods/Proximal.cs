using DistOpt.Core.Methods.Inner;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// IQRC (Ma, Lin and Yang, Algorithm 1): xₜ₊₁ ≈ argmin f(y) + (ρ̂/2)‖y − xₜ‖² s.t. g(y) + (ρ̂/2)‖y − xₜ‖² ≤ 0, from a nearly
/// feasible start, which subgradient steps on g look for first (Remark 1). A step here is one inner iteration.
/// </summary>
internal sealed class Proximal : PaperMethod
{
    private readonly double _rhoHat;
    private readonly double _modulus;
    private readonly double _tolerance;
    private readonly int _innerSteps;
    private readonly int _feasibilitySteps;
    private readonly double _feasibilityStep;
    private readonly int _batch;
    private readonly IInnerSolver _inner;
    private readonly Average _answer = new();
    private double[] _centre = [];
    private long _k;

    public Proximal(Problem problem, MethodSettings settings, ulong seed, long steps)
        : base(problem, settings, seed, steps)
    {
        Solver solver = settings.Choice("inner", Solver.Switching);
        _rhoHat = settings.Positive("rho_hat", 1);
        _modulus = _rhoHat - settings.NonNegative("rho", 0);
        _tolerance = Math.Pow(settings.NonNegative("epsilon", 1e-3), 2);
        _innerSteps = settings.Count("inner_steps", Math.Min(100, steps), least: 2);
        _feasibilitySteps = settings.Count("feasibility_steps", steps / 2);
        _feasibilityStep = settings.Positive("feasibility_step", 1);
        _batch = settings.Size("batch", solver == Solver.Online ? RootOfRows : MethodSettings.All);
        double step = settings.Positive("step", 0.25 / _modulus), dualStep = settings.Positive("dual_step", _modulus / 10);
        double theta = settings.NonNegative("theta", 1);
        _inner = solver switch
        {
            Solver.Online => new InnerOnline(_innerSteps),
            Solver.Conex => new InnerConex(step, dualStep, settings.Has("theta") ? theta : null),
            _ => new InnerSwitching(_modulus, _tolerance, settings.Has("step") ? step : null),
        };
    }

    private enum Solver
    {
        Switching,
        Online,
        Conex,
    }

    public override string? Objection => _modulus <= 0
        ? "needs 'rho_hat' above 'rho', so that its subproblems are strongly convex."
        : base.Objection ?? (_inner is InnerSwitching ? null : NeedsFewConstraints);

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _centre = archive.Values("centre", _centre);
        _k = archive.Value("k", _k);
        archive.Part("inner", _inner);
        archive.Part("answer", _answer);
    }

    protected override async ValueTask IterateAsync()
    {
        if (_centre.Length == 0)
        {
            await SeekFeasibilityAsync();
            return;
        }

        var term = new ProximalTerm(X, _centre, _rhoHat, _rhoHat);
        Measurement at = await MeasureAsync(new Query(X, Sample(_batch)), _inner.Expect);
        double[] constraints = term.AddTo(at.Constraints);
        Mix[] mixes = _inner.Need(constraints);
        double[][] gradients = await SubgradientsAsync(at, mixes);
        term.AddTo(gradients, mixes);

        InnerStep step = _inner.Step(_k++, X, constraints, gradients);
        if (_inner is InnerConex && !at.Query.Batch.IsAll)
        {
            // As in Conex, the step's batch must be independent of the tangent's.
            step = step with { Direction = await SubgradientOnAsync(at, Sample(_batch, draw: 1), step.Mix) };
            term.AddTo([step.Direction], [step.Mix]);
        }

        _answer.Add(step.Weight, X);
        Descend(step.Size, step.Direction, step.Mix);
        if (_k == _innerSteps)
        {
            // If no inner iterate was nearly feasible there is no average. The last iterate has at least reduced the violation.
            Recentre(_answer.Value.Length > 0 ? _answer.Value : X);
        }
    }

    private async ValueTask SeekFeasibilityAsync()
    {
        Measurement at = await MeasureAsync(new Query(X), values => [Mix.OfLargest(values)]);
        if (Mix.Largest(at.Constraints) <= _tolerance)
        {
            Recentre(X);
        }
        else if (Step >= _feasibilitySteps)
        {
            Stop = StopReason.InfeasibleStationary;
        }
        else
        {
            Mix mix = Mix.OfLargest(at.Constraints);
            Descend(_feasibilityStep / Math.Sqrt(Step + 1), (await SubgradientsAsync(at, [mix]))[0], mix);
        }
    }

    private void Recentre(double[] centre)
    {
        (X, _centre, _k) = (centre, centre, 0);
        _answer.Clear();
        RandomIterate.Enter(Step, 1, centre);
    }
}
