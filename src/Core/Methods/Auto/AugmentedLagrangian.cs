using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>
/// One requirement's augmented Lagrangian. Every form keeps the groups' rates within a band: under a ceiling, over a
/// floor, or both. A side that is overstepped by v weighs max(λ + ρv, 0), and then λ ← max(λ + κρv, 0).
/// For a gap or ratio the band floats: its ceiling t goes where the pressure from both sides balances. So G groups
/// take 2G multipliers, where comparing them in pairs would take G². With a reference group, the band is placed by that
/// group's rate instead. Each value after <c>within</c> has a band of its own. Rates are taken in units of their scale.
/// </summary>
internal sealed class AugmentedLagrangian : ICheckpointable
{
    private const double Stiffness = 3;
    private const double Memory = 0.1;

    // ρ also grows with λ, which then moves by factors and reaches any scale in few steps. That would amplify the noise of
    // a group with few rows in a batch, so such a group gets less of it.
    private const double Growth = 5;
    private const double RowsToTrust = 20;

    // Where no model meets the requirement, λ would grow without end.
    private const double MostMultiplier = 1000;

    private const double LeastReferenceRoom = 0.1;

    private const double Unbounded = 1e30;

    private readonly CompiledRequirement _compiled;
    private readonly double[] _base;
    private readonly double[] _growth;
    private readonly double[] _above;
    private readonly double[] _below;
    private readonly double[] _rho;
    private readonly double[] _weights;
    private readonly double[] _ceilings;
    private readonly double[] _allowances;
    private double _margin;
    private double _boost = 1;

    public AugmentedLagrangian(CompiledRequirement compiled, int batch)
    {
        _compiled = compiled;
        int groups = compiled.Rates.Count;
        _above = new double[groups];
        _below = new double[groups];
        _rho = new double[groups];
        _weights = new double[groups];
        _base = new double[groups];
        _growth = new double[groups];
        _ceilings = new double[compiled.Rates.Sets.Length];
        _allowances = Array.ConvertAll(compiled.Allowances, allowance => allowance / Scale);

        // A rate's bound near 0 or 1 is missed by little in absolute terms, yet needs a large multiplier.
        double edge = Rule.ComparesGroups || Rule.Quantity.Metric.IsLoss() ? 1 : Math.Min(Bound, 1 - Bound);
        double scale = Math.Max(1, 0.25 / Math.Max(edge, 0.002)), roots = compiled.Rates.Weights.Sum(Math.Sqrt);
        foreach (GroupSet set in roots > 0 ? compiled.Rates.Sets : [])
        {
            foreach (int g in set.Groups)
            {
                // The groups share one stiffness as they share a batch. A gap or ratio splits a violation between its two sides.
                double share = Math.Sqrt(compiled.Rates.Weights[g]) / roots;
                if (set.Reference >= 0 && share > 0)
                {
                    // One multiplier serves the pair, which is as stiff as two springs in series.
                    double other = Math.Sqrt(compiled.Rates.Weights[set.Reference]) / roots;
                    share = share * other / (share + other);
                }

                _base[g] = Stiffness * scale * share * (Rule.ComparesGroups ? 3 : 1);
                _growth[g] = Growth * Math.Sqrt(scale) * share * batch / ((share * batch) + RowsToTrust) * (set.Reference < 0 ? 1 : 0.5);
            }
        }
    }

    /// <summary>The multipliers' total pull against the bound.</summary>
    public double Price => _compiled.Rates.Sets.Select((set, s) =>
    {
        (double above, double below) = (set.Groups.Sum(g => _above[g]), set.Groups.Sum(g => _below[g]));
        if (Rule.Aggregate == Aggregate.Ratio)
        {
            return (Rule.IsCap ? above : below) * _ceilings[s];
        }

        return (set.Reference < 0 ? Math.Max(above, below) : above + below) / Scale;
    }).Sum();

    private Requirement Rule => _compiled.Requirement;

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
            rates[g] = double.IsNaN(rates[g]) ? _compiled.Rates.Fallback : rates[g] / Scale;
            _rho[g] = _boost * (_base[g] + (_growth[g] * (_above[g] + _below[g])));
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
        double violation = _compiled.Violation(_compiled.Rates.Evaluate(sums)) / BoundUnit;
        double room = (Rule with { Bound = Bound }).Room();
        if (Rule is { Aggregate: Aggregate.Ratio, HasReferenceGroup: true })
        {
            // Other groups may pass the reference, so even a bound of 1 can be tightened.
            room = Math.Max(room, LeastReferenceRoom);
        }

        _margin = violation > 0 ? Math.Min(_margin + (0.3 * violation) + (0.002 * room), room / 2) : 0.7 * _margin;
    }

    public void ScalePenalty(double factor) => _boost *= factor;

    public void SaveOrLoad(Archive archive)
    {
        archive.InPlace("above", _above);
        archive.InPlace("below", _below);
        _ceilings[0] = archive.Value("ceiling", _ceilings[0]);
        if (_ceilings.Length > 1)
        {
            archive.InPlace("ceilings", _ceilings);
        }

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
        double low = rates[set.Reference] - _allowances[set.Reference], high = rates[set.Reference] + _allowances[set.Reference];
        (double floor, double ceiling, double slope) = (Rule.Aggregate, Rule.IsCap) switch
        {
            (Aggregate.Gap, _) => (high - target, low + target, 1),
            (_, true) => (-Unbounded, target * low, target),
            _ => (target * high, Unbounded, target),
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
        double over = _rho[g] * (rate + _allowances[g] - ceiling), under = _rho[g] * (floor - rate + _allowances[g]);
        _weights[g] = (double.MaxNative(_above[g] + over, 0) - double.MaxNative(_below[g] + under, 0)) / Scale;
        _above[g] = double.ClampNative(_above[g] + (Memory * over), 0, MostMultiplier);
        _below[g] = double.ClampNative(_below[g] + (Memory * under), 0, MostMultiplier);
    }

    // The ceiling that minimises the penalty, which is convex and piecewise quadratic in it: Newton's method from the
    // last ceiling, kept within a bracket.
    [MethodImpl(Lanes.Hot)]
    private double Balance(GroupSet set, double[] rates, double last, double slope, double offset)
    {
        double[] allowances = _allowances;
        double t = last, low = double.MinValue, high = double.MaxValue;
        for (int iteration = 0; iteration < 30; iteration++)
        {
            double force = 0, curvature = 0;
            for (int g = set.Start; g < set.End; g++)
            {
                double rho = _rho[g];
                double up = _above[g] + (rho * (rates[g] + allowances[g] - t));
                double down = _below[g] + (rho * ((slope * t) + offset - rates[g] + allowances[g]));
                force += double.MaxNative(up, 0) - (slope * double.MaxNative(down, 0));
                curvature += rho * ((up > 0 ? 1 : 0) + (slope * slope * (down > 0 ? 1 : 0)));
            }

            if (!(Math.Abs(force) > 1e-5 * curvature))
            {
                break;
            }

            (low, high) = force > 0 ? (t, high) : (low, t);
            t += force / curvature;
            t = t > low && t < high ? t : (low + high) / 2;
        }

        return t;
    }
}
