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
/// take 2G multipliers, where comparing them in pairs would take G².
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

    private const double Unbounded = 1e30;

    private readonly CompiledRequirement _compiled;
    private readonly double[] _base;
    private readonly double[] _growth;
    private readonly double[] _above;
    private readonly double[] _below;
    private readonly double[] _rho;
    private readonly double[] _weights;
    private double _ceiling;
    private double _margin;
    private double _boost = 1;

    public AugmentedLagrangian(CompiledRequirement compiled, int batch)
    {
        _compiled = compiled;
        int groups = compiled.Rates.Count;
        (_above, _below, _rho, _weights) = (new double[groups], new double[groups], new double[groups], new double[groups]);
        (_base, _growth) = (new double[groups], new double[groups]);

        // A rate's bound near 0 or 1 is missed by little in absolute terms, yet needs a large multiplier.
        double edge = Floats || Rule.Quantity.Metric.IsLoss() ? 1 : Math.Min(Rule.Bound, 1 - Rule.Bound);
        double scale = Math.Max(1, 0.25 / Math.Max(edge, 0.002)), roots = compiled.Rates.Weights.Sum(Math.Sqrt);
        for (int g = 0; g < groups && roots > 0; g++)
        {
            // The groups share one stiffness as they share a batch. A floating band splits a violation between its two sides.
            double share = Math.Sqrt(compiled.Rates.Weights[g]) / roots;
            _base[g] = Stiffness * scale * share * (Floats ? 3 : 1);
            _growth[g] = Growth * Math.Sqrt(scale) * share * batch / ((share * batch) + RowsToTrust);
        }
    }

    /// <summary>The multipliers' total pull against the bound.</summary>
    public double Price => Rule.Aggregate == Aggregate.Ratio ? _below.Sum() * _ceiling : Math.Max(_above.Sum(), _below.Sum());

    private Requirement Rule => _compiled.Requirement;

    private bool Floats => Rule.Aggregate is Aggregate.Gap or Aggregate.Ratio;

    /// <summary>Adds the penalty's derivative at the estimated sums to <paramref name="weighting"/>, and updates the multipliers.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Update(ReadOnlySpan<double> sums, Span<double> weighting)
    {
        double[] rates = _compiled.Rates.Evaluate(sums), allowances = _compiled.Allowances;
        for (int g = 0; g < rates.Length; g++)
        {
            rates[g] = double.IsNaN(rates[g]) ? 0 : rates[g];
            _rho[g] = _boost * (_base[g] + (_growth[g] * (_above[g] + _below[g])));
        }

        // The floor is slope·ceiling + offset.
        double aim = Rule.IsCap ? Rule.Bound - _margin : Rule.Bound + _margin;
        (double slope, double offset) = Rule.Aggregate switch
        {
            Aggregate.Gap => (1.0, -aim),
            Aggregate.Ratio => (aim, 0),
            _ => (0.0, Rule.IsCap ? -Unbounded : aim),
        };
        _ceiling = Floats ? Balance(rates, slope, offset) : Rule.IsCap ? aim : Unbounded;
        double floor = (slope * _ceiling) + offset;
        for (int g = 0; g < rates.Length; g++)
        {
            double rho = _rho[g];
            double over = rho * (rates[g] + allowances[g] - _ceiling), under = rho * (floor - rates[g] + allowances[g]);
            _weights[g] = double.MaxNative(_above[g] + over, 0) - double.MaxNative(_below[g] + under, 0);
            _above[g] = double.ClampNative(_above[g] + (Memory * over), 0, MostMultiplier);
            _below[g] = double.ClampNative(_below[g] + (Memory * under), 0, MostMultiplier);
        }

        _compiled.Rates.AddTo(weighting, _weights, sums);
    }

    /// <summary>After a full pass: aims further inside the bound while it is missed, and less so while it holds.</summary>
    public void AdjustMargin(ReadOnlySpan<double> sums)
    {
        double violation = _compiled.Violation(_compiled.Rates.Evaluate(sums));
        double room = Math.Max(Rule.IsCap ? Rule.Bound : 1 - Rule.Bound, 0);
        _margin = violation > 0 ? Math.Min(_margin + (0.3 * violation) + (0.002 * room), room / 2) : 0.7 * _margin;
    }

    public void ScalePenalty(double factor) => _boost *= factor;

    public void SaveOrLoad(Archive archive)
    {
        archive.InPlace("above", _above);
        archive.InPlace("below", _below);
        _ceiling = archive.Value("ceiling", _ceiling);
        _margin = archive.Value("margin", _margin);
        _boost = archive.Value("boost", _boost);
    }

    // The ceiling that minimises the penalty, which is convex and piecewise quadratic in it: Newton's method from the
    // last ceiling, kept within a bracket.
    [MethodImpl(Lanes.Hot)]
    private double Balance(double[] rates, double slope, double offset)
    {
        double[] allowances = _compiled.Allowances;
        double t = _ceiling, low = double.MinValue, high = double.MaxValue;
        for (int iteration = 0; iteration < 30; iteration++)
        {
            double force = 0, curvature = 0;
            for (int g = 0; g < rates.Length; g++)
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
