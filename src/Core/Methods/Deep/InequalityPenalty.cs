using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Deep;

/// <summary>
/// The augmented Lagrangian of any problem's inequalities. One that is overstepped by v weighs max(λ + ρv, 0), and then
/// λ ← max(λ + κρv, 0). The constants suit functions on the scale of a rate or a log loss.
/// </summary>
internal sealed class InequalityPenalty(Problem problem) : IPenalty
{
    private const double Stiffness = 3;
    private const double Memory = 0.03;
    private const double MostMultiplier = 1000;

    private readonly double[] _multipliers = new double[problem.Inequalities];
    private readonly double[] _margins = new double[problem.Inequalities];
    private double _boost = 1;

    public double[] Multipliers => [.. _multipliers];

    public (double Objective, double Violation) Judge(double[] x, Reply fullPass)
    {
        Evaluation values = problem.Evaluate(x, fullPass.Sums);
        return (values.Objective, values.Violation);
    }

    public double[] Weigh(double[] x, double[] sums, double objective)
    {
        double[] values = problem.Evaluate(x, sums).Constraints, weights = new double[_multipliers.Length];
        for (int k = 0; k < weights.Length; k++)
        {
            // ρ grows with λ, which then moves by factors and reaches any scale in few steps.
            double pressure = _boost * Stiffness * (1 + _multipliers[k]) * (values[k] + _margins[k]);
            weights[k] = Math.Max(_multipliers[k] + pressure, 0);
            _multipliers[k] = Math.Clamp(_multipliers[k] + (Memory * pressure), 0, MostMultiplier);
        }

        return problem.Weigh(objective, weights, sums);
    }

    public void AdjustMargins(double[] x, double[] sums)
    {
        double[] values = problem.Evaluate(x, sums).Constraints;
        for (int k = 0; k < _margins.Length; k++)
        {
            _margins[k] = values[k] > 0 ? _margins[k] + (0.5 * values[k]) : 0.7 * _margins[k];
        }
    }

    public void Stiffen(double factor) => _boost *= factor;

    public void SaveOrLoad(Archive archive)
    {
        archive.InPlace("multipliers", _multipliers);
        archive.InPlace("margins", _margins);
        _boost = archive.Value("boost", _boost);
    }
}
