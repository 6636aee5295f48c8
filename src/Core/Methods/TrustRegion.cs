using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Methods.Subproblems;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// The exact penalty method of Cartis, Gould and Toint, as Ma, Lin and Yang run it (12): s minimises the linear model of
/// f + p·Σₖ [gₖ]₊ within ‖s‖ ≤ Δ, and is taken if the penalty falls by η₁ of what the model promised; otherwise Δ ← γ₁·Δ.
/// Wherever the penalty is critical, p is steered up until progress towards feasibility resumes.
/// </summary>
internal sealed class TrustRegion : PaperMethod
{
    private const double LeastRadius = 1e-14;

    private readonly double _xi;
    private readonly double _tau;
    private readonly double _epsilon;
    private readonly double _accept;
    private readonly double _shrink;
    private readonly double _firstRadius;
    private Linearisation _here = new();
    private double[] _multipliers = [];
    private double _objective;
    private double _penalty;
    private double _radius;

    public TrustRegion(Problem problem, MethodSettings settings, ulong seed, long steps)
        : base(problem, settings, seed, steps, TangentMargin)
    {
        _xi = settings.Fraction("xi", 0.1);
        _tau = settings.Positive("tau", 100);
        _epsilon = settings.Positive("epsilon", 1e-3);
        _accept = settings.Fraction("accept", 0.3);
        _shrink = settings.Fraction("shrink", 0.5);
        _penalty = settings.Positive("penalty", 1 / _xi);
        _firstRadius = settings.Positive("radius", 1);
    }

    public override string? Objection =>
        NeedsSubgradients ?? NeedsSmoothValues ?? NeedsFewConstraints ?? PenaltyModel.Objection(Problem, MostGradients);

    public override double[] Multipliers => _multipliers;

    private string? NeedsSmoothValues =>
        Problem is RateProblem job && job.Requirements.Select(one => one.Requirement.Quantity).Append(job.Objective.Quantity)
            .FirstOrDefault(one => one.Metric is not (Metric.LogLoss or Metric.HingeLoss or Metric.SigmoidLoss)) is { } counted
            ? $"tests each step against what the gradient promised, and {MessageText.Quote(counted.Text)} is a count, which has none. "
                + "State the job in losses, or use 'auto'."
            : null;

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.Part("here", _here);
        _multipliers = archive.Values("multipliers", _multipliers);
        _objective = archive.Value("objective", _objective);
        _penalty = archive.Value("penalty", _penalty);
        _radius = archive.Value("radius", _radius);
    }

    protected override async ValueTask IterateAsync(IOracle oracle, CancellationToken cancellation)
    {
        if (_here.IsEmpty)
        {
            (_objective, _here) = await LineariseAsync(oracle, new Query(X), cancellation);
        }

        var model = new PenaltyModel(Problem, _here, PenaltyNorm.Sum);
        Stop = model.IsFinite ? Steer(model) : StopReason.Diverged;
        if (Stop != StopReason.None)
        {
            return;
        }

        (double[] step, double[] multipliers) = model.TrustStep(_penalty, _radius);
        _multipliers = multipliers[.._here.Constraints.Length];
        double[] trial = [.. X];
        Vectors.Blend(1, trial, 1, step);
        Problem.FeasibleSet?.Project(trial);
        (double objective, Linearisation there) = await LineariseAsync(oracle, new Query(trial), cancellation);

        double fall = _objective - objective
            + (_penalty * (model.Infeasibility(_here.Constraints) - model.Infeasibility(there.Constraints)));
        if (fall > 0 && fall >= _accept * model.Decrease(_penalty, step))
        {
            (X, _objective, _here) = (trial, objective, there);
        }
        else
        {
            _radius = Math.Max(_radius * _shrink, LeastRadius);
        }
    }

    private StopReason Steer(PenaltyModel model)
    {
        if (Step > 0 && model.Criticality(_penalty) > _epsilon)
        {
            return StopReason.None;
        }

        double theta = model.Theta();
        if (Step > 0 && theta <= _epsilon)
        {
            // θ ≤ ‖c‖ always, with equality near a regular feasible point. From just outside, a few more steps cross the bound.
            bool outside = Problem.Equalities == 0 && !Best.IsFeasible && _radius > LeastRadius;
            return model.Infeasibility(_here.Constraints) > 2 * _epsilon ? StopReason.InfeasibleStationary
                : outside ? StopReason.None : StopReason.Converged;
        }

        (_penalty, _radius) = (Steering.Raise(model, _penalty, theta, _xi, _tau), _firstRadius);
        return StopReason.None;
    }
}
