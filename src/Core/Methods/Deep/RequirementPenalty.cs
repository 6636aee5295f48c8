using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Rates;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Deep;

/// <summary>A job's requirements, each under the <see cref="AugmentedLagrangian"/> that every kind of model uses.</summary>
internal sealed class RequirementPenalty(RateProblem problem, int batch) : IPenalty
{
    // AdamW answers a change of weights over tens of steps, so the multipliers must move more slowly than a linear model's.
    private const double Softening = 0.1;

    private readonly AugmentedLagrangian[] _penalties = Array.ConvertAll(problem.Requirements, rule =>
    {
        var penalty = new AugmentedLagrangian(rule, batch);
        penalty.ScalePenalty(Softening);
        return penalty;
    });

    /// <summary>They weigh a requirement against the objective's convex surrogate, so they are no prices of the objective itself.</summary>
    public double[] Multipliers => Array.ConvertAll(_penalties, penalty => penalty.Price);

    public (double Objective, double Violation) Judge(double[] x, double[] sums) => (problem.ObjectiveAt(sums), problem.ViolationAt(sums));

    public double[] Weigh(double[] x, double[] sums, double objective)
    {
        double[] weighting = new double[problem.Sums];
        problem.Goal.AddTo(weighting, [(problem.Objective.Maximize ? -objective : objective) / problem.Goal.Scale], sums);
        foreach (AugmentedLagrangian penalty in _penalties)
        {
            penalty.Update(sums, weighting);
        }

        // A deep network soon grows confident, and a sigmoid is then flat on the very rows that must change. Cross-entropy is not.
        Surrogates.Convexify(problem.Layout, weighting, convex: 1, smooth: 0);
        return weighting;
    }

    public void AdjustMargins(double[] x, double[] sums) => Array.ForEach(_penalties, penalty => penalty.AdjustMargin(sums));

    public void Stiffen(double factor) => Array.ForEach(_penalties, penalty => penalty.ScalePenalty(factor));

    public void SaveOrLoad(Archive archive)
    {
        for (int r = 0; r < _penalties.Length; r++)
        {
            archive.Part($"requirement{r}", _penalties[r]);
        }
    }
}
