using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;

namespace DistOpt.Core.Penalties;

/// <summary>
/// One requirement's augmented Lagrangian. Every form keeps the groups' rates within a band: under a ceiling, over a
/// floor, or both. A side that is overstepped by v weighs max(λ + ρv, 0), and then λ ← max(λ + κρv, 0).
/// For a gap or ratio the band floats: its ceiling t goes where the pressure from both sides balances. So G groups
/// take 2G multipliers, where comparing them in pairs would take G². With a reference group, the band is placed by that
/// group's rate instead. Each value after <c>within</c> has a band of its own. Rates are taken in units of their scale.
/// </summary>
internal sealed class AugmentedLagrangian : ICheckpointable
{
    private const double Memory = 0.1;

    // Where no model meets the requirement, λ would grow without end.
    private const double MostMultiplier = 1000;

    // A requirement that yields pulls harder than the objective does, but any other can outweigh it.
    private const double MostYieldingMultiplier = 10;

    private const double LeastReferenceRoom = 0.1;

    // As in Rprop (Riedmiller and Braun, 1993).
    private const double Rise = 1.12;
    private const double Fall = 0.7;
    private const double MostRise = 200;

    private const double Unbounded = 1e30;

    private readonly CompiledRequirement _compiled;
    private readonly Stiffness _stiffness;
    private readonly Group[] _groups;
    private readonly double[] _weights;
    private readonly double[] _ceilings;
    private double _margin;
    private double _boost = 1;

    public AugmentedLagrangian(CompiledRequirement compiled, Stiffness stiffness)
    {
        (_compiled, _stiffness) = (compiled, stiffness);
        _groups = new Group[compiled.Rates.Count];
        Array.Fill(_groups, new Group { Most = compiled.Yields ? MostYieldingMultiplier : MostMultiplier, Adaptation = 1 });
        _weights = new double[_groups.Length];
        _ceilings = new double[compiled.Rates.Sets.Length];
    }

    /// <summary>The multipliers' total pull against the bound.</summary>
    public double Price => _compiled.Rates.Sets.Select((set, s) =>
    {
        (double above, double below) = (set.Groups.Sum(g => _groups[g].Above), set.Groups.Sum(g => _groups[g].Below));
        if (Rule.Aggregate == Aggregate.Ratio)
        {
            return (Rule.IsCap ? above : below) * _ceilings[s];
        }

        return (set.Reference < 0 ? Math.Max(above, below) : above + below) / Scale;
    }).Sum();

    public Requirement Rule => _compiled.Requirement;

    private double Scale => _compiled.Rates.Scale;

    // A ratio has no unit.
    private double BoundUnit => Rule.Aggregate == Aggregate.Ratio ? 1 : Scale;

    private double Bound => Rule.Bound / BoundUnit;

    /// <summary>Adds the penalty's derivative at the estimated sums to <paramref name="weighting"/>, and updates the multipliers.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Update(ReadOnlySpan<double> sums, Span<double> weighting)
    {
        double[] rates = _compiled.Rates.Evaluate(sums);
        for (int g = 0; g < rates.Length; g++)
        {
            ref Group group = ref _groups[g];
            rates[g] = double.IsNaN(rates[g]) ? _compiled.Rates.Fallback : (rates[g] + group.Offset) / Scale;
            double stiffness = (group.Adaptation * _stiffness.Base[g]) + (_stiffness.Growth[g] * (group.Above + group.Below));
            group.Rho = _compiled.Rates.Weights[g] > 0 ? _boost * stiffness : 0;
        }

        double target = Rule.IsCap ? Bound - _margin : Bound + _margin;
        GroupSet[] sets = _compiled.Rates.Sets;
        for (int s = 0; s < sets.Length; s++)
        {
            if (sets[s].Reference < 0)
            {
                UpdateBand(sets[s], rates, target, ref _ceilings[s]);
            }
            else
            {
                _ceilings[s] = rates[sets[s].Reference];
                UpdateAroundReference(sets[s], rates, target);
            }
        }

        _compiled.Rates.AddTo(weighting, _weights, sums);
    }

    /// <summary>After a full pass: tightens the bound that training aims at while it is missed, and relaxes it while it holds.</summary>
    public void AdjustMargin(ReadOnlySpan<double> sums)
    {
        double violation = _compiled.Yields ? 0 : _compiled.Violation(_compiled.Rates.Evaluate(sums)) / BoundUnit;
        double room = Rule.Quantity.Metric.IsMeanOfAmounts() ? Rule.Room() / BoundUnit : (Rule with { Bound = Bound }).Room();
        if (Rule is { Aggregate: Aggregate.Ratio, HasReferenceGroup: true })
        {
            // Other groups may pass the reference, so even a bound of 1 can be tightened.
            room = Math.Max(room, LeastReferenceRoom);
        }

        _margin = violation > 0 ? Math.Min(_margin + (0.3 * violation) + (0.002 * room), room / 2) : 0.7 * _margin;
    }

    /// <summary>Σ λσ: what one more standard error of margin in every inequality would cost.</summary>
    public double CostOfMargins((double Error, double Own)[] errors) =>
        _groups.Select((group, g) => (group.Above + group.Below) * errors[g].Own / Scale).Sum();

    /// <summary>Moves each side's margin halfway to a number of standard errors that depends on its cost λσ.</summary>
    /// <param name="errors">Each group's standard error, and its own part of that.</param>
    /// <param name="offsets">How far each group's rate is taken to lie above the one that the sums give.</param>
    /// <param name="mostCost">The limit on λσ.</param>
    /// <param name="zOf">From a cost to that number.</param>
    public void SetMargins((double Error, double Own)[] errors, double[] offsets, double mostCost, Func<double, double> zOf)
    {
        for (int g = 0; g < _groups.Length; g++)
        {
            (double error, double own) = (errors[g].Error / Scale, errors[g].Own / Scale);
            ref Group group = ref _groups[g];
            group.MarginAbove = (group.MarginAbove + (own * zOf(group.Above * error))) / 2;
            group.MarginBelow = (group.MarginBelow + (own * zOf(group.Below * error))) / 2;
            group.Offset = offsets[g];
            group.Most = error > 0 ? Math.Min(mostCost / error, MostMultiplier) : 0;
        }
    }

    public void ScalePenalty(double factor) => _boost *= factor;

    public void SaveOrLoad(Archive archive)
    {
        archive.InPlace("groups", _groups);
        archive.InPlace("ceilings", _ceilings);
        _margin = archive.Value("margin", _margin);
        _boost = archive.Value("boost", _boost);
    }

    [MethodImpl(Lanes.Hot)]
    private void UpdateBand(GroupSet set, double[] rates, double target, ref double ceiling)
    {
        if (Rule.ComparesGroups && set.Count == 1 && _ceilings.Length > 1)
        {
            return;
        }

        // The floor is slope·ceiling + offset.
        (double slope, double offset) = Rule.Aggregate switch
        {
            Aggregate.Gap => (1.0, -target),
            Aggregate.Ratio => (target, 0),
            _ => (0.0, Rule.IsCap ? -Unbounded : target),
        };
        if (Rule.ComparesGroups)
        {
            ceiling = Balance(set, rates, ceiling, slope, offset);
        }
        else
        {
            ceiling = Rule.IsCap ? target : Unbounded;
        }

        double floor = (slope * ceiling) + offset;
        for (int g = set.Start; g < set.End; g++)
        {
            UpdateGroup(g, rates[g], floor, ceiling);
        }
    }

    // Both sides move with the reference group's rate, so that group takes the opposite of the weight on the others.
    [MethodImpl(Lanes.Hot)]
    private void UpdateAroundReference(GroupSet set, double[] rates, double target)
    {
        double reference = rates[set.Reference];
        (double floor, double ceiling, double slope) = (Rule.Aggregate, Rule.IsCap) switch
        {
            (Aggregate.Gap, _) => (reference - target, reference + target, 1),
            (_, true) => (-Unbounded, target * reference, target),
            _ => (target * reference, Unbounded, target),
        };
        double total = 0;
        for (int g = set.Start; g < set.End; g++)
        {
            if (g != set.Reference)
            {
                UpdateGroup(g, rates[g], floor, ceiling);
                total += _weights[g];
            }
        }

        _weights[set.Reference] = -slope * total;
    }

    [MethodImpl(Lanes.Inline)]
    private void UpdateGroup(int g, double rate, double floor, double ceiling)
    {
        ref Group group = ref _groups[g];
        double over = group.Rho * (rate + group.MarginAbove - ceiling), under = group.Rho * (floor - rate + group.MarginBelow);
        _weights[g] = (group.Limit(group.Above + over) - group.Limit(group.Below + under)) / Scale;
        double before = group.Above - group.Below;
        (group.Above, group.Below) = (group.Limit(group.Above + (Memory * over)), group.Limit(group.Below + (Memory * under)));
        if (_stiffness.Adapts)
        {
            double course = group.Above - group.Below - before, agreement = course * group.Course;
            group.Adaptation = Math.Clamp(group.Adaptation * (agreement > 0 ? Rise : agreement < 0 ? Fall : 1), 0.25, MostRise);
            group.Course = course;
        }
    }

    // The ceiling that minimises the penalty, which is convex and piecewise quadratic in it: Newton's method from the
    // last ceiling, kept within a bracket.
    [MethodImpl(Lanes.Hot)]
    private double Balance(GroupSet set, double[] rates, double last, double slope, double offset)
    {
        double t = last, low = double.NegativeInfinity, high = double.PositiveInfinity, stride = 0.01;
        for (int iteration = 0; iteration < 40; iteration++)
        {
            double force = 0, curvature = 0;
            for (int g = set.Start; g < set.End; g++)
            {
                ref readonly Group group = ref _groups[g];
                double up = group.Above + (group.Rho * (rates[g] + group.MarginAbove - t));
                double down = group.Below + (group.Rho * ((slope * t) + offset - rates[g] + group.MarginBelow));
                force += group.Limit(up) - (slope * group.Limit(down));
                curvature += group.Rho * ((up > 0 && up < group.Most ? 1 : 0) + (down > 0 && down < group.Most ? slope * slope : 0));
            }

            if (!(Math.Abs(force) > 1e-5 * curvature))
            {
                break;
            }

            // Where every side is at a limit there is no curvature, and the strides double until there is.
            (low, high) = force > 0 ? (t, high) : (low, t);
            t += curvature > 0 ? force / curvature : double.CopySign(stride *= 2, force);
            t = t > low && t < high ? t : (low + high) / 2;
        }

        return t;
    }

    // One group's multipliers and margins on the ceiling and the floor.
    private struct Group
    {
        public double Above;
        public double Below;
        public double MarginAbove;
        public double MarginBelow;
        public double Offset;
        public double Most;
        public double Rho;
        public double Adaptation;
        public double Course;

        [MethodImpl(Lanes.Inline)]
        public readonly double Limit(double multiplier) => double.ClampNative(multiplier, 0, Most);
    }
}
