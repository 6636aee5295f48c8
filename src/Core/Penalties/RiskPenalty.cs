using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;
using DistOpt.Core.Validation;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Penalties;

/// <summary>
/// Holds the requirements at their validation values, each inequality with a margin of z standard errors σ, and so at the risk
/// 1 − Φ(z) of failing on new rows. The risks add up to a budget. The cheapest way to share it is nearly in proportion to λσ, which is
/// what one more standard error of margin costs the objective: <code>risk = λσ / P,</code> where P is the price of risk. P has a limit,
/// so a margin that costs too much is given up, and λ has one to match. See docs/guarantees.md.
/// </summary>
internal sealed class RiskPenalty : ICheckpointable
{
    // The inequalities that cost nothing keep, together, this share of the budget.
    private const double ShareOfSlackRules = 1.0 / 3;

    private readonly NewRowAim _aim;
    private readonly RiskBudget _budget;
    private readonly double _objectiveUnit;
    private readonly double _leastRisk;
    private readonly AugmentedLagrangian[] _penalties;
    private readonly double[] _weighting;

    // The validation sums less the held-out rows' share of the training sums, at the latest full pass.
    private readonly double[] _optimism;

    /// <param name="problem">The job, on the training rows.</param>
    /// <param name="aim">How it is validated.</param>
    /// <param name="stiffness">Suits a requirement on the training rows to the learner.</param>
    /// <param name="objectiveUnit">The objective that a multiplier of 1 stands for.</param>
    public RiskPenalty(RateProblem problem, NewRowAim aim, Func<CompiledRequirement, Stiffness> stiffness, double objectiveUnit)
    {
        (_aim, _budget, _objectiveUnit) = (aim, new RiskBudget(problem, aim), objectiveUnit);
        _penalties =
            Array.ConvertAll(problem.Requirements, rule => new AugmentedLagrangian(aim.Rows.Compile(rule.Requirement), stiffness(rule)));
        (_weighting, _optimism) = (new double[problem.Sums], new double[problem.Sums]);
        int inequalities =
            problem.Requirements.Sum(rule => rule.Rates.Count - (rule.Requirement.ComparesGroups ? rule.Rates.Sets.Length : 0));
        _leastRisk = ShareOfSlackRules * NewRowAim.Risk / Math.Max(inequalities, 1);
    }

    public AugmentedLagrangian[] Penalties => _penalties;

    /// <summary>The validation sums of a model near the one last observed, from its training sums.</summary>
    public double[] Carry(ReadOnlySpan<double> sums)
    {
        double[] validation = _aim.Rows.ShareOf(sums);
        Vectors.Blend(1, validation, 1, _optimism);
        return validation;
    }

    /// <summary>Adds the penalties' derivative at the estimated training sums, and updates their multipliers.</summary>
    public void Update(ReadOnlySpan<double> sums, Span<double> weighting, Predicate<Requirement>? isActive)
    {
        double[] validation = Carry(sums);
        Array.Clear(_weighting);
        foreach (AugmentedLagrangian penalty in _penalties.Where(penalty => isActive?.Invoke(penalty.Rule) != false))
        {
            penalty.Update(validation, _weighting);
        }

        Vectors.Blend(1, weighting, 1, _aim.Rows.ShareOf(_weighting));
    }

    /// <summary>After a full pass: measures the standard errors anew, shares the risk by the multipliers, and gives the merit.</summary>
    public double Observe(double[] sums, ValidationEstimate validation)
    {
        validation.Sums.CopyTo(_optimism, 0);
        Vectors.Blend(1, _optimism, -1, _aim.Rows.ShareOf(sums));
        RiskBudget.Assessment now = _budget.Assess(sums, validation);
        (double Error, double Own)[][] errors = Array.ConvertAll(now.Estimates, estimate => estimate.Errors());
        double price = _penalties.Select((penalty, r) => penalty.CostOfMargins(errors[r])).Sum() / now.Budget;
        foreach ((int r, AugmentedLagrangian penalty) in _penalties.Index())
        {
            double most = now.MostPrice(r) / _objectiveUnit, own = Math.Min(price, most);
            double[] carried = now.Estimates[r].Compiled.Rates.Evaluate(validation.Sums);
            double[] offsets = [.. now.Estimates[r].Values.Zip(carried, (judged, rate) => double.IsFinite(rate) ? judged - rate : 0)];
            penalty.SetMargins(
                errors[r], offsets, most / 2, cost => Normal.InvCDF(0, 1, 1 - Math.Clamp(own > 0 ? cost / own : 0, _leastRisk, 0.5)));
        }

        return now.Merit;
    }

    /// <summary>See <see cref="RiskBudget.Assessment.Merit"/>. If the objective alone reaches the merit to beat, it is that.</summary>
    public double Merit(double[] sums, ValidationEstimate validation, double toBeat) =>
        _budget.ObjectiveAt(sums, validation) is var objective && objective < toBeat ? _budget.Assess(sums, validation).Merit : objective;

    public void SaveOrLoad(Archive archive)
    {
        archive.InPlace("optimism", _optimism);
        for (int r = 0; r < _penalties.Length; r++)
        {
            archive.Part($"penalty{r}", _penalties[r]);
        }
    }
}
