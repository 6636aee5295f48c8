using DistOpt.Core.Oracles;
using DistOpt.Core.Penalties;
using DistOpt.Core.Rates;
using DistOpt.Core.State;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Methods.Deep;

/// <summary>A job's requirements, under the <see cref="Lagrangian"/> that every kind of model uses.</summary>
internal sealed class RequirementPenalty : IPenalty
{
    // AdamW answers a change of weights over tens of steps, so the multipliers must move more slowly than a linear model's.
    private const double Softening = 0.1;
    private const double MarginStiffening = 3;

    private readonly RateProblem _problem;
    private readonly Lagrangian _lagrangian;

    public RequirementPenalty(RateProblem problem, NewRowAim? aim, int batch)
    {
        _problem = problem;
        _lagrangian = new Lagrangian(problem, aim, rule => Stiffness.ForGradientSteps(rule, batch), steepness: 1);
        _lagrangian.ScalePenalties(Softening);
        _lagrangian.ScalePenaltiesForNewRows(MarginStiffening);
    }

    /// <summary>They weigh a requirement against the objective's convex surrogate, so they are no prices of the objective itself.</summary>
    public double[] Multipliers => _lagrangian.Prices;

    public (double Objective, double Violation) Judge(double[] x, Reply fullPass) =>
        (_lagrangian.Observe(fullPass.Sums, fullPass.Validation), _problem.ViolationAt(fullPass.Sums));

    public double[] Weigh(double[] x, double[] sums, double objective)
    {
        double[] weighting = new double[_problem.Sums];
        _problem.AddObjective(weighting, objective, sums);
        _lagrangian.Update(sums, weighting, weighting);

        // A deep network soon grows confident, and a sigmoid is then flat on the very rows that must change. Cross-entropy is not.
        Surrogates.Convexify(_problem.Layout, weighting, convex: 1, smooth: 0);
        return weighting;
    }

    public void AdjustMargins(double[] x, double[] sums) => _lagrangian.TightenMissedBounds(sums);

    public void Stiffen(double factor) => _lagrangian.ScalePenalties(factor);

    public void SaveOrLoad(Archive archive) => _lagrangian.SaveOrLoad(archive);
}
