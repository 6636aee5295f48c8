using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Methods.Subproblems;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>
/// Sequential quadratic programming (Han, 1977; Powell, 1978). The direction d minimises ∇fᵀd + ½·dᵀBd under the linearised
/// constraints, and a line search lowers the exact penalty f + Σₖ wₖ·violationₖ. Where that fails at an infeasible point, a
/// restoration step lowers the violation alone. A first-order method can end at a saddle, so it then starts again from a point
/// nearby, and goes on for as long as that ends somewhere better.
/// </summary>
internal sealed class SequentialQuadratic(Problem problem, ulong seed, long steps) : NonlinearMethod(problem, seed, steps)
{
    private const double FeasibleDistance = 1e-9;
    private const double NegligibleStep = 1e-10;
    private const double LongestStep = 2;
    private const double RestartDistance = 0.01;
    private const int MostIdleSteps = 8;
    private const int MostRestarts = 5;

    private readonly DampedBfgs _hessian = new();
    private readonly LocalSolution _solution = new();

    // The problem's constraints are followed by the faces of its feasible set.
    private Linearisation _here = new();
    private double[] _multipliers = [];
    private double[] _penalties = [];
    private double[] _constraintScales = [];
    private double _objectiveAtReset = double.PositiveInfinity;
    private int _idleSteps;
    private int _restarts;

    public override double[] Multipliers => _multipliers.Length == 0 ? [] : _multipliers[..ConstraintCount];

    private bool IsNearlyFeasible => Enumerable.Range(0, ConstraintCount)
        .All(k => ViolationOf(k, _here.Constraints[k]) <= FeasibleDistance * Slope(_here.Gradients[k + 1]));

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.Part("hessian", _hessian);
        archive.Part("solution", _solution);
        archive.Part("here", _here);
        _multipliers = archive.Values("multipliers", _multipliers);
        _penalties = archive.Values("penalties", _penalties);
        _constraintScales = archive.Values("constraintScales", _constraintScales);
        _objectiveAtReset = archive.Value("objectiveAtReset", _objectiveAtReset);
        _idleSteps = archive.Value("idleSteps", _idleSteps);
        _restarts = archive.Value("restarts", _restarts);
    }

    protected override async ValueTask AdvanceAsync()
    {
        if (_here.IsEmpty && !await StartAsync(X))
        {
            throw NotFiniteAtStart();
        }

        StopReason end = HasRunAway ? StopReason.Diverged
            : await DescendAsync() ? StopReason.None
            : await RecoverAsync();
        if (end != StopReason.None)
        {
            Stop = await RestartAsync(end);
        }
    }

    /// <summary>
    /// Iterates meet the constraints up to rounding. The shortest step to just inside them meets the inequalities exactly.
    /// </summary>
    protected override async ValueTask ConcludeAsync()
    {
        if (_solution.Reason == StopReason.Converged)
        {
            // A restart that ran out of steps leaves the solution before it standing.
            Stop = StopReason.Converged;
            X = _solution.Point;
            _multipliers = _solution.Multipliers;
        }

        if (!Best.IsFeasible || await MeasureAsync(Answer) is not { Values.Violation: > 0 } at
            || await LineariseAsync(at) is not { } tangent)
        {
            return;
        }

        X = at.Point;
        for (double margin = 1e-13; margin < FeasibleDistance && at.Values.Violation > 0; margin *= 30)
        {
            double[] aims = [.. tangent.Constraints.Select((value, k) =>
                k < Problem.Inequalities ? value + (margin * Slope(tangent.Gradients[k + 1])) : value)];
            if (QuadraticProgram.Solve(DampedBfgs.Diagonal(Scale), new double[X.Length], Rows(tangent, aims), Scale) is var (step, _)
                && RelativeLength(step) < 1e-6
                && await MeasureAsync(Along(step, 1)) is { } inside && inside.Values.Violation < at.Values.Violation)
            {
                at = inside;
            }
        }

        X = at.Point;
        Best.Replace(X, at.Values.Objective, 0);
    }

    // How much a function with this gradient changes over a relative distance of 1.
    private double Slope(double[] gradient) => Vectors.Norm(Product(gradient, Scale));

    private LinearConstraint[] Rows(Linearisation tangent, double[] values) =>
        [.. values.Select((value, k) => new LinearConstraint(value, tangent.Gradients[k + 1], IsEquality(k)))];

    private (double[] Step, double[] Multipliers)? SolveSubproblem(double[] values) =>
        QuadraticProgram.Solve(_hessian.InverseFactor, _here.Gradients[0], Rows(_here, values), Scale);

    private double Penalty(double[] constraints) => _penalties.Select((weight, k) => weight * ViolationOf(k, constraints[k])).Sum();

    private async ValueTask<Linearisation?> LineariseAsync(Iterate at) =>
        await GradientsAsync(at, Mix.Each(at.Values.Constraints)) is { } gradients
            ? new Linearisation(at.Point, at.Values.Constraints, gradients).WithFaces(Problem.FeasibleSet)
            : null;

    private async ValueTask<bool> TryMoveAsync(Iterate? to)
    {
        if (to is null || await LineariseAsync(to) is not { } there)
        {
            return false;
        }

        _here = there;
        X = to.Point;
        MoveTo(to, IsNearlyFeasible);
        return true;
    }

    private async ValueTask<bool> StartAsync(double[] point)
    {
        if (!await TryMoveAsync(await MeasureAsync(point)))
        {
            return false;
        }

        _multipliers = new double[_here.Constraints.Length];
        _constraintScales = [.. Enumerable.Range(0, ConstraintCount)
            .Select(k => Math.Max(Slope(_here.Gradients[k + 1]), Math.Abs(_here.Constraints[k])) is > 0 and var size ? size : 1)];
        _objectiveAtReset = double.PositiveInfinity;
        Reset(_here.Gradients[0]);
        return true;
    }

    // The first step down this gradient will have a relative length of about 1.
    private void Reset(double[] gradient)
    {
        _hessian.Reset(Scale, Slope(gradient) is > 0 and var slope ? slope : CheckedObjective == 0 ? 1 : Math.Abs(CheckedObjective));
        _penalties = new double[ConstraintCount];
        _idleSteps = 0;
    }

    // One step of SQP. False if it cannot make progress.
    private async ValueTask<bool> DescendAsync()
    {
        if (SolveSubproblem(_here.Constraints) is not var (direction, multipliers))
        {
            return false;
        }

        _multipliers = multipliers;
        _penalties = [.. _penalties.Select((old, k) => Math.Max(1.5 * Math.Abs(multipliers[k]), (old + Math.Abs(multipliers[k])) / 2))];
        Linearisation before = _here;
        if (_idleSteps >= MostIdleSteps || !await SearchLineAsync(direction))
        {
            return false;
        }

        _hessian.Update(Difference(X, before.Point), Difference(_here.Lagrangian(multipliers), before.Lagrangian(multipliers)));
        return true;
    }

    private async ValueTask<bool> SearchLineAsync(double[] direction)
    {
        double merit = CheckedObjective + Penalty(_here.Constraints), reach = RelativeLength(direction);
        double slope = Math.Min(Vectors.Dot(_here.Gradients[0], direction) - Penalty(_here.Constraints), 0);
        double Rise(Iterate? at) => at is null ? double.PositiveInfinity : at.Values.Objective + Penalty(at.Values.Constraints) - merit;
        for (double length = Math.Min(1, LongestStep / reach); length * reach > NegligibleStep;)
        {
            double allowed = (SufficientDecrease * length * slope) + (Rounding * Math.Abs(merit));
            Iterate? trial = await MeasureAsync(Along(direction, length));
            double rise = Rise(trial);
            if (rise > allowed && length == 1 && trial is { Values.Violation: > 0 })
            {
                trial = await CorrectAsync(trial, direction);
            }

            if (Rise(trial) <= allowed && await TryMoveAsync(trial))
            {
                _idleSteps = Rise(trial) < -100 * Rounding * Math.Abs(merit) ? 0 : _idleSteps + 1;
                return true;
            }

            // The minimum of the parabola through what is known, within limits.
            double share = -slope * length / (2 * (rise - (slope * length)));
            length *= share > 0.1 ? Math.Min(share, 0.5) : 0.1;
        }

        return false;
    }

    // A good step along a curved constraint can raise the penalty (the Maratos effect). The second-order correction bends it back.
    private async ValueTask<Iterate?> CorrectAsync(Iterate trial, double[] direction)
    {
        double[] linear = _here.ConstraintsAfter(direction);
        double[] values =
            [.. _here.Constraints.Select((value, k) => k < ConstraintCount ? value + trial.Values.Constraints[k] - linear[k] : value)];
        return SolveSubproblem(values) is var (corrected, _) && RelativeLength(Difference(corrected, direction)) < RelativeLength(direction)
            ? await MeasureAsync(Along(corrected, 1))
            : null;
    }

    // SQP is stuck. Says why, or removes the cause.
    private async ValueTask<StopReason> RecoverAsync()
    {
        if (!IsNearlyFeasible)
        {
            if (!await RestoreAsync())
            {
                return RelativeViolation(_here.Constraints) > 1e-6 ? StopReason.InfeasibleStationary : StopReason.Stalled;
            }

            Reset(_here.Gradients[0]);
            return StopReason.None;
        }

        if (await IsOptimalAsync())
        {
            return StopReason.Converged;
        }

        if (CheckedObjective < _objectiveAtReset - (1e-12 * Math.Abs(CheckedObjective)))
        {
            _objectiveAtReset = CheckedObjective;
            Reset(_here.Lagrangian(_multipliers));
            return StopReason.None;
        }

        return WidenDifferences() && await StartAsync(X) ? StopReason.None : StopReason.Stalled;
    }

    private ValueTask<bool> IsOptimalAsync()
    {
        if (Slope(_here.Gradients[0]) == 0)
        {
            _multipliers = new double[_multipliers.Length];
        }

        // Only a constraint that is active here may help to cancel the objective's gradient.
        double[] multipliers =
            [.. _multipliers.Select((value, k) => _here.Constraints[k] < -1e-6 * Slope(_here.Gradients[k + 1]) ? 0 : value)];
        double[] residual = _here.Lagrangian(multipliers);
        double[] terms = [.. _here.Gradients[0].Select((slope, i) =>
            Math.Abs(slope) + multipliers.Select((value, k) => Math.Abs(value * _here.Gradients[k + 1][i])).Sum())];
        return IsStationaryAsync(residual, terms, async point =>
            await MeasureAsync(point) is { } at && await LineariseAsync(at) is { } there
                ? Difference(there.Lagrangian(multipliers), residual)
                : null);
    }

    private double RelativeViolation(double[] constraints) =>
        Vectors.Norm([.. _constraintScales.Select((size, k) => ViolationOf(k, constraints[k]) / size)]);

    private async ValueTask<bool> RestoreAsync()
    {
        double violation = RelativeViolation(_here.Constraints);
        foreach (double[] step in Restoration.Steps(_here.Gradients[0], Rows(_here, _here.Constraints), _constraintScales, Scale))
        {
            if (await MeasureAsync(Along(step, 1)) is { } trial
                && RelativeViolation(trial.Values.Constraints) < (1 - 1e-6) * violation && await TryMoveAsync(trial))
            {
                return true;
            }
        }

        return false;
    }

    // Records where this descent ended. Starts another nearby if it was the first or beat the last; otherwise says why to stop.
    private async ValueTask<StopReason> RestartAsync(StopReason end)
    {
        double infeasibility = IsNearlyFeasible ? 0 : CheckedViolation;
        bool isElsewhere = _solution.Reason == StopReason.None || RelativeLength(Difference(X, _solution.Point)) > RestartDistance / 10;
        if (_solution.Offer(end, X, _multipliers, CheckedObjective, infeasibility) && isElsewhere
            && end != StopReason.Diverged && _restarts++ < MostRestarts)
        {
            var draws = new CounterRng(Seed, Step);
            double[] nudge = Array.ConvertAll(Scale, size => size * RestartDistance * draws.Normal());

            // A nudge that a bound would undo goes the other way.
            double[] ahead = Along(nudge, 1);
            if (await StartAsync(Along([.. nudge.Select((move, i) => ahead[i] == X[i] ? -move : move)], 1)))
            {
                return StopReason.None;
            }
        }

        return _solution.Reason;
    }
}
