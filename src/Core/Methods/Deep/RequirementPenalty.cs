using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Rates;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Deep;

/// <summary>A job's requirements, each under the <see cref="AugmentedLagrangian"/> that every kind of model uses.</summary>
internal sealed class RequirementPenalty(RateProblem problem, int batch) : IPenalty
{
    private readonly AugmentedLagrangian[] _penalties = Array.ConvertAll(problem.Requirements, rule => new AugmentedLagrangian(rule, batch));

    /// <summary>They weigh a requirement against the objective's convex surrogate, so they are no prices of the objective itself.</summary>
    public double[] Multipliers => Array.ConvertAll(_penalties, penalty => penalty.Price);

    public (double Objective, double Violation) Judge(double[] x, double[] sums) => (problem.ObjectiveAt(sums), problem.ViolationAt(sums));

    public double[] Weigh(double[] x, double[] sums, double objective)
    {
        double[] weighting = problem.Weigh(objective, [], sums);
        foreach (AugmentedLagrangian penalty in _penalties)
        {
            penalty.Update(sums, weighting);
        }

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
