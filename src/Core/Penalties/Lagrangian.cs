using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Penalties;

/// <summary>
/// All the penalties of one fit, whatever takes its steps: gradient descent on a network, or a tree. The requirements are firm on the
/// training rows, and held for new rows as far as a <see cref="RiskPenalty"/> finds worth it.
/// </summary>
internal sealed class Lagrangian : ICheckpointable
{
    private readonly RateProblem _problem;
    private readonly double _objectiveUnit;
    private readonly AugmentedLagrangian[] _training;
    private readonly RiskPenalty? _risk;

    /// <param name="problem">The job, on the training rows.</param>
    /// <param name="aim">Null where only the training rows matter.</param>
    /// <param name="stiffness">Suits each requirement's penalty to the learner.</param>
    /// <param name="steepness">How many times steeper the learner's surrogate of the objective is than those of the requirements.</param>
    public Lagrangian(RateProblem problem, NewRowAim? aim, Func<CompiledRequirement, Stiffness> stiffness, double steepness)
    {
        (_problem, _objectiveUnit) = (problem, problem.Goal.Scale / steepness);
        _training = Array.ConvertAll(problem.Requirements, requirement => new AugmentedLagrangian(requirement, stiffness(requirement)));
        _risk = aim is null ? null : new RiskPenalty(problem, aim, stiffness, _objectiveUnit);
    }

    /// <summary>For each requirement, the objective gained per unit by which its bound is loosened.</summary>
    public double[] Prices => [.. _training.Select((penalty, r) => (penalty.Price + (_risk?.Penalties[r].Price ?? 0)) * _objectiveUnit)];

    /// <summary>
    /// Adds the penalties' derivatives at the estimated sums to the weightings, which may be one, and updates the multipliers.
    /// </summary>
    public void Update(
        ReadOnlySpan<double> sums, Span<double> ofTraining, Span<double> ofValidation, Predicate<Requirement>? isActive = null)
    {
        foreach (AugmentedLagrangian penalty in _training)
        {
            if (isActive?.Invoke(penalty.Rule) != false)
            {
                penalty.Update(sums, ofTraining);
            }
        }

        _risk?.Update(sums, ofValidation, isActive);
    }

    /// <summary>Takes in a big batch, and gives its merit. One that was not validated is taken to be as optimistic as the last.</summary>
    public double Observe(double[] sums, ValidationEstimate? validation) =>
        _risk?.Observe(sums, validation ?? new ValidationEstimate(_risk.Carry(sums))) ?? _problem.ObjectiveAt(sums);

    /// <summary>What ranks the models that meet the requirements on the training rows: see <see cref="RiskPenalty.Merit"/>.</summary>
    public double Merit(double[] sums, ValidationEstimate? validation, double toBeat = double.PositiveInfinity) =>
        _risk?.Merit(sums, validation ?? new ValidationEstimate(_risk.Carry(sums)), toBeat) ?? _problem.ObjectiveAt(sums);

    /// <summary>The same for a model near the one last observed, which had that estimate.</summary>
    public double MeritNear(double[] sums, ValidationEstimate? observed, double toBeat) =>
        Merit(sums, _risk is null || observed is null ? null : observed.MovedTo(_risk.Carry(sums)), toBeat);

    /// <summary>After a full pass: tightens each bound on the training rows while it is missed, and relaxes it while it holds.</summary>
    public void TightenMissedBounds(double[] sums) => Array.ForEach(_training, penalty => penalty.AdjustMargin(sums));

    public void ScalePenaltiesForNewRows(double factor) => Array.ForEach(_risk?.Penalties ?? [], penalty => penalty.ScalePenalty(factor));

    public void ScalePenalties(double factor) =>
        Array.ForEach([.. _training, .. _risk?.Penalties ?? []], (AugmentedLagrangian penalty) => penalty.ScalePenalty(factor));

    public void SaveOrLoad(Archive archive)
    {
        for (int r = 0; r < _training.Length; r++)
        {
            archive.Part($"penalty{r}", _training[r]);
        }

        if (_risk is not null)
        {
            archive.Part("risk", _risk);
        }
    }
}
