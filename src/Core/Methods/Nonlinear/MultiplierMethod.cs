using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>
/// The method of multipliers (Hestenes, 1969; Powell, 1969; Rockafellar, 1973), for problems too large for dense matrices. It
/// minimises f + Σₖ [λₖ + ρ·cₖ]₊²/(2ρ) over the feasible set, sets λ ← [λ + ρ·c]₊, and raises ρ if the violation did not halve.
/// Each function is first divided by its gradient's norm at the start. A step is one iteration of the minimisation, by projected
/// L-BFGS in a box and by spectral projected gradient in any other set, and takes one gradient however many constraints there are.
/// </summary>
internal sealed class MultiplierMethod(Problem problem, ulong seed, long steps) : NonlinearMethod(problem, seed, steps)
{
    private const double FeasibleDistance = 3e-8;
    private const double GreatestPenalty = 1e12;
    private const int MostInnerSteps = 1000;
    private const int MostIdleSteps = 20;
    private const int MostStalls = 5;
    private const int GradientsAtOnce = 32;

    private readonly LimitedBfgs _hessian = new(problem.Dimension, problem.FeasibleSet is null or Box ? 10 : 0);
    private double[] _multipliers = new double[problem.Inequalities + problem.Equalities];
    private double[] _units = [];
    private double[] _gradient = [];
    private double[] _recentValues = [];
    private double _penalty = 10;
    private double _tolerance = 0.01;
    private double _lastDistance = double.PositiveInfinity;
    private int _innerSteps;
    private int _idleSteps;
    private int _stalls;
    private bool _unitsAreFinal;

    public override double[] Multipliers =>
        _units.Length == 0 ? [] : [.. _multipliers.Select((value, k) => value * _units[0] / _units[k + 1])];

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.Part("hessian", _hessian);
        _multipliers = archive.Values("multipliers", _multipliers);
        _units = archive.Values("units", _units);
        _gradient = archive.Values("gradient", _gradient);
        _recentValues = archive.Values("recentValues", _recentValues);
        _penalty = archive.Value("penalty", _penalty);
        _tolerance = archive.Value("tolerance", _tolerance);
        _lastDistance = archive.Value("lastDistance", _lastDistance);
        _innerSteps = archive.Value("innerSteps", _innerSteps);
        _idleSteps = archive.Value("idleSteps", _idleSteps);
        _stalls = archive.Value("stalls", _stalls);
        _unitsAreFinal = archive.Value("unitsAreFinal", _unitsAreFinal);
    }

    protected override async ValueTask AdvanceAsync()
    {
        if (_units.Length == 0)
        {
            await MeasureUnitsAsync();
            await BeginSubproblemAsync();
        }

        bool solved = Vectors.Norm(Unblocked(_gradient)) <= _tolerance;
        bool stalled = !solved && (_idleSteps >= MostIdleSteps || !await DescendAsync());
        if (HasRunAway && (CheckedViolation == 0 || _penalty > GreatestPenalty))
        {
            Stop = StopReason.Diverged;
        }
        else if (HasRunAway)
        {
            // Outside the constraints the objective fell faster than the penalty rose.
            Iterate back = (await MeasureAsync(Best.Point))!;
            MoveTo(back, IsNearlyFeasible(back));
            _penalty *= 100;
            _hessian.Clear();
            await BeginSubproblemAsync();
        }
        else if (solved || stalled || ++_innerSteps >= MostInnerSteps)
        {
            Stop = await UpdateMultipliersAsync(stalled);
            await BeginSubproblemAsync();
        }
    }

    // In its own unit, and aimed far enough inside an inequality that meeting the aim within the tolerance meets the bound itself.
    private double Aimed(Iterate at, int k) => (at.Values.Constraints[k] / _units[k + 1]) + (IsEquality(k) ? 0 : FeasibleDistance);

    private double[] Pressures(Iterate at) => [.. _multipliers.Select((value, k) =>
        Math.Max(value + (_penalty * Aimed(at, k)), IsEquality(k) ? double.NegativeInfinity : 0))];

    private double Value(Iterate at) =>
        (at.Values.Objective / _units[0])
            + (Pressures(at).Zip(_multipliers, (now, old) => (now - old) * (now + old)).Sum() / (2 * _penalty));

    private bool IsNearlyFeasible(Iterate at) =>
        at.Values.Constraints.Index().All(one => ViolationOf(one.Index, one.Item) <= 2 * FeasibleDistance * _units[one.Index + 1]);

    private async ValueTask<double[]?> GradientAsync(Iterate at, double[] multipliers) =>
        (await GradientsAsync(at, [new(1 / _units[0], [.. multipliers.Select((value, k) => value / _units[k + 1])])]))?[0];

    // The part of a gradient that the feasible set lets a short step follow.
    private double[] Unblocked(double[] gradient)
    {
        double length = 1e-6 / RelativeLength(gradient);
        if (Problem.FeasibleSet is null || !double.IsFinite(length))
        {
            return gradient;
        }

        return Problem.FeasibleSet is Box box
            ? [.. gradient.Select((slope, i) => box.Room(X, i, -slope) > 0 ? slope : 0)]
            : Array.ConvertAll(Difference(X, Along(gradient, -length)), move => move / length);
    }

    private async ValueTask MeasureUnitsAsync()
    {
        Iterate start = await MeasureAsync(X) ?? throw NotFiniteAtStart();
        List<double> slopes = [];
        foreach (int[] functions in Enumerable.Range(-1, ConstraintCount + 1).Chunk(GradientsAtOnce))
        {
            Mix[] mixes = Array.ConvertAll(functions, k => k < 0 ? Mix.OfObjective : Mix.OfConstraint(k, ConstraintCount));
            slopes.AddRange((await GradientsAsync(start, mixes) ?? throw NotFiniteAtStart()).Select(g => Vectors.Norm(g)));
        }

        double[] values = [start.Values.Objective, .. start.Values.Constraints];
        double[] units = [.. slopes.Zip(values, (slope, value) => slope > 0 ? slope : value != 0 ? Math.Abs(value) : 1)];
        if (_units.Length > 0)
        {
            // The objective's gradient may vanish at the solution, so it keeps its unit.
            units[0] = _units[0];
            _multipliers = [.. _multipliers.Select((value, k) => value * units[k + 1] / _units[k + 1])];
        }

        _units = units;
        MoveTo(start, IsNearlyFeasible(start));
    }

    private async ValueTask BeginSubproblemAsync()
    {
        Iterate at = Current();
        _gradient = await GradientAsync(at, Pressures(at)) ?? _gradient;
        _recentValues = [Value(at)];
        _innerSteps = 0;
        _idleSteps = 0;
    }

    private async ValueTask<bool> DescendAsync()
    {
        bool isFresh = _hessian.IsEmpty, isBox = Problem.FeasibleSet is Box;
        double[] gradient = isBox ? Unblocked(_gradient) : _gradient;
        double[] Free(double[] vector) => isBox ? [.. vector.Select((value, i) => gradient[i] == _gradient[i] ? value : 0)] : vector;
        double[] direction = Free(_hessian.Direction(gradient, 0.1 / RelativeLength(gradient)));

        // A quasi-Newton step is judged against the worst of the last ten values (Grippo, Lampariello and Lucidi, 1986).
        double reach = RelativeLength(direction), ceiling = _recentValues.Max(), noise = Rounding * Math.Abs(ceiling);
        for (double length = Math.Min(1, 10 / reach); length * reach > 1e-14; length /= 3)
        {
            double[] point = Along(direction, length), step = Difference(point, X);
            double slope = Vectors.Dot(_gradient, step);
            if (slope < 0 && await MeasureAsync(point) is { } trial
                && Value(trial) is var value && value <= ceiling + (SufficientDecrease * slope) + noise
                && await GradientAsync(trial, Pressures(trial)) is { } next)
            {
                _hessian.Update(step, Free(Difference(next, _gradient)));
                _gradient = next;
                _idleSteps = Math.Abs(value - _recentValues[^1]) > 10 * noise ? 0 : _idleSteps + 1;
                _recentValues = [.. _recentValues.TakeLast(9), value];
                MoveTo(trial, IsNearlyFeasible(trial));
                return true;
            }
        }

        _hessian.Clear();
        return !isFresh;
    }

    private async ValueTask<StopReason> UpdateMultipliersAsync(bool stalled)
    {
        // The multipliers' change over ρ measures both infeasibility and a multiplier on a constraint that is slack.
        Iterate at = Current();
        double[] next = Pressures(at);
        double distance = Difference(next, _multipliers).Select(Math.Abs).DefaultIfEmpty().Max() / _penalty;
        bool settled = distance <= FeasibleDistance || (stalled && IsNearlyFeasible(at) && distance <= 3 * FeasibleDistance);
        _multipliers = next;
        if (!_unitsAreFinal && distance < 1e-4 && _tolerance < 1e-4)
        {
            // The tolerances must hold in the constraints' units near the solution, which may be far from those at the start.
            _unitsAreFinal = true;
            await MeasureUnitsAsync();
            _lastDistance = double.PositiveInfinity;
            _hessian.Clear();
            return StopReason.None;
        }

        if (settled && (stalled || _tolerance <= 1e-8) && await IsOptimalAsync(at))
        {
            return StopReason.Converged;
        }

        if (!settled && distance > _lastDistance / 2)
        {
            _penalty *= 4;
            _hessian.Clear();
        }

        _lastDistance = distance;
        _tolerance /= 5;
        if (_penalty > GreatestPenalty)
        {
            return Best.IsFeasible ? StopReason.Stalled : StopReason.InfeasibleStationary;
        }

        return settled && stalled && !WidenDifferences() && ++_stalls >= MostStalls ? StopReason.Stalled : StopReason.None;
    }

    private async ValueTask<bool> IsOptimalAsync(Iterate at)
    {
        double[] objective = await GradientAsync(at, []) ?? new double[X.Length];
        double size = (Problem.FeasibleSet is Box ? Unblocked(objective) : objective).Max(Math.Abs);
        return await IsStationaryAsync(Unblocked(_gradient), Array.ConvertAll(X, _ => size), async point =>
            await MeasureAsync(point) is { } probe
                && await GradientAsync(probe, _multipliers) is { } there
                ? Difference(there, _gradient)
                : null);
    }
}
