using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Methods.Subproblems;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// The exact penalty method of Cartis, Gould and Toint, as Ma, Lin and Yang run it (12): s minimises the linear model of
/// f + p·Σₖ [gₖ]₊ within ‖s‖ ≤ Δ, and is taken if the penalty falls by η₁ of what the model promised; otherwise Δ ← γ₁·Δ.
/// Wherever the penalty is critical, p is steered up until progress towards feasibility resumes. Their radius never grows;
/// here it does after a full-length step that the model predicted well, unless <c>grow</c> is 1.
/// </summary>
internal sealed class TrustRegion(Problem problem, MethodSettings settings, ulong seed, long steps)
    : PaperMethod(problem, settings, seed, steps, TangentMargin)
{
    private const double LeastRadius = 1e-14;
    private const double GreatestRadius = 1e14;
    private const double WellPredicted = 0.75;

    private readonly double _xi = settings.Fraction("xi", 0.1);
    private readonly double _tau = settings.Positive("tau", 100);
    private readonly double _epsilon = settings.Positive("epsilon", 1e-3);
    private readonly double _accept = settings.Fraction("accept", 0.3);
    private readonly double _shrink = settings.Fraction("shrink", 0.5);
    private readonly double _grow = settings.AtLeastOne("grow", 2);
    private readonly double _firstRadius = settings.Positive("radius", 1);
    private Linearisation _here = new();
    private double[] _multipliers = [];
    private double _objective;
    private double _penalty = settings.Positive("penalty", 1 / settings.Fraction("xi", 0.1));
    private double _radius;
    private double _curvature;

    public override string? Objection =>
        NeedsSubgradients ?? NeedsSmoothValues ?? NeedsFewConstraints ?? PenaltyModel.Objection(Problem, MostGradients);

    public override double[] Multipliers => _multipliers;

    private string? NeedsSmoothValues =>
        Problem is NetworkProblem job && job.Requirements.Select(one => one.Requirement.Quantity).Append(job.Rates.Objective.Quantity)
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
        _curvature = archive.Value("curvature", _curvature);
    }

    protected override async ValueTask IterateAsync()
    {
        if (_here.IsEmpty)
        {
            (Measurement start, _here) = await LineariseAsync(new Query(X));
            _objective = start.Objective;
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
        (Measurement at, Linearisation there) = await LineariseAsync(new Query(trial));

        double fall = _objective - at.Objective
            + (_penalty * (model.Infeasibility(_here.Constraints) - model.Infeasibility(there.Constraints)));
        double predicted = model.Decrease(_penalty, step);
        if (fall > 0 && fall >= _accept * predicted)
        {
            double length = Vectors.Norm(step);
            if (fall >= WellPredicted * predicted && length >= 0.99 * _radius)
            {
                _radius = Math.Min(_radius * _grow, GreatestRadius);
            }

            // A short step across a kink would pass for enormous curvature, so no step counts as shorter than ε.
            double[] change = [.. there.Gradients[0]];
            Vectors.Blend(1, change, -1, _here.Gradients[0]);
            _curvature = Math.Max(Vectors.Norm(change) / Math.Max(length, _epsilon), 0.9 * _curvature);
            (X, _objective, _here) = (trial, at.Objective, there);
        }
        else
        {
            _radius = Math.Max(_radius * _shrink, LeastRadius);
        }
    }

    private StopReason Steer(PenaltyModel model)
    {
        double criticality = Step > 0 ? model.Criticality(_penalty) : 0;
        if (criticality > _epsilon)
        {
            return StopReason.None;
        }

        double theta = model.Theta();
        if (Step == 0 || theta > _epsilon)
        {
            (_penalty, _radius) = (model.Steer(_penalty, theta, _xi, _tau), _firstRadius);
            return StopReason.None;
        }

        // θ ≤ ‖c‖ always, with equality near a regular feasible point.
        double infeasibility = model.Infeasibility(_here.Constraints);
        if (infeasibility > 2 * _epsilon && theta <= _epsilon * infeasibility)
        {
            return StopReason.InfeasibleStationary;
        }

        if (!IsNearlyFeasible())
        {
            _penalty = model.Steer(_penalty, theta, _xi, _tau);
            return StopReason.None;
        }

        // The paper's absolute test passes anywhere on an objective that is small enough. So the criticality must also be
        // small beside the gradient or, where that vanishes, beside the gradient at a distance of ε.
        double scale = Math.Max(Vectors.Norm(_here.Gradients[0]), _epsilon * _curvature);
        bool bestIsAsGood = Problem.Equalities > 0 || (Best.IsFeasible && Best.Objective <= _objective);
        return criticality <= _epsilon * scale && bestIsAsGood ? StopReason.Converged : StopReason.None;
    }

    // Whether each constraint's tangent is met within a distance of ε, which does not depend on the constraint's scale.
    private bool IsNearlyFeasible() => _here.Constraints.Index().All(one =>
        (one.Index < Problem.Inequalities ? one.Item : Math.Abs(one.Item)) <= _epsilon * Vectors.Norm(_here.Gradients[one.Index + 1]));
}
