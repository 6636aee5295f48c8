using DistOpt.Core.Rates;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Penalties;

/// <summary>How much risk of failing on new rows a fit may take, and what less of it is worth. See docs/guarantees.md.</summary>
internal sealed class RiskBudget
{
    // Certainty is worth this share of the objective, kept between half and all of what the model gains over a constant one.
    private const double Worth = 0.5;

    // Where few rows leave some risk that no model avoids, the budget is that and this much more.
    private const double AvoidableRisk = 0.03;

    // A requirement that few rows leave at a chance c, at best, is worth c to this power as much.
    private const double Doubt = 6;

    // A margin may be too dear, but a model that is expected to miss its bound costs up to this many certainties more.
    private const double LikelyMiss = 2;

    // A model that gains nothing over a constant one is taken to gain this share of its objective.
    private const double LeastGain = 0.05;

    private readonly RateProblem _problem;
    private readonly NewRowAim _aim;
    private readonly double _constant;

    /// <param name="problem">The job, on the training rows.</param>
    /// <param name="aim">How it is validated.</param>
    public RiskBudget(RateProblem problem, NewRowAim aim)
    {
        (_problem, _aim) = (problem, aim);
        double[] best = problem.ConstantSums(problem.BestConstant());
        _constant = problem.WithoutComparisons().ViolationAt(best) == 0
            ? problem.ObjectiveAt(best)
            : Enumerable.Range(0, problem.Layout.Classes).Max(k => problem.ObjectiveAt(problem.ConstantSums(k)));
    }

    /// <summary>Where one model stands.</summary>
    public Assessment Assess(double[] sums, ValidationEstimate validation)
    {
        double objective = ObjectiveAt(sums, validation);
        RequirementEstimate[] estimates = Array.ConvertAll(_problem.Requirements, rule => _aim.Estimate(rule.Requirement, validation));

        // A constant has no loss or AUC to compare with, so there a quarter of the objective stands for the gain. A regression
        // often removes half of a constant's loss, and so there all of it does.
        double standIn = Math.Abs(objective) / (_problem.Layout.Regression is null ? 4 : 1);
        double gain = Math.Max(double.IsNaN(_constant) ? standIn : _constant - objective, LeastGain * Math.Abs(objective));

        // A certificate's safe model is only where its sequence starts, so it is worth nearly any margin.
        double urgency = _aim.Caution * _aim.Caution;
        return new(objective, urgency * Worth * Math.Clamp(Math.Abs(objective), gain / 2, gain), Doubt / urgency, estimates,
            [.. estimates.Select((own, r) => _problem.Requirements[r].Yields ? 0 : own.AttainableChance)]);
    }

    /// <summary>The validation objective. A sliced one may have no held-out rows, and is then the training one.</summary>
    public double ObjectiveAt(double[] sums, ValidationEstimate validation) =>
        _aim.Rows.Problem.ObjectiveAt(validation.Sums) is var objective && double.IsNaN(objective) ? _problem.ObjectiveAt(sums) : objective;

    /// <param name="Objective">Its validation objective.</param>
    /// <param name="Certainty">What it would be worth, in the objective, to remove all risk.</param>
    /// <param name="Power">Of the attainable chance, in a requirement's worth.</param>
    /// <param name="Estimates">Its requirements on new rows.</param>
    /// <param name="Attainable">For each, the chance of the model that is safest for it.</param>
    internal sealed record Assessment(
        double Objective, double Certainty, double Power, RequirementEstimate[] Estimates, double[] Attainable)
    {
        /// <summary>The total of the requirements' risks to aim at.</summary>
        public double Budget => Math.Max(NewRowAim.Risk, Unavoidable + AvoidableRisk);

        /// <summary>
        /// The objective, plus the price of any risk beyond the budget. Lower is better. Where one requirement's margin has been given
        /// up, the others still keep their equal shares.
        /// </summary>
        public double Merit
        {
            get
            {
                double[] risks =
                    [.. Estimates.Select((estimate, r) => Attainable[r] > 0 ? Math.Max(Attainable[r] - estimate.RoughChance, 0) : 0)];
                (double allowed, double total) = (Budget - Unavoidable, risks.Sum());
                double price =
                    risks.Select((risk, r) => MostPrice(r) * Math.Max(Math.Min(risk - (allowed / risks.Length), total - allowed), 0)).Sum();
                double misses = risks.Select((risk, r) => risk > 0 ? MostPrice(r) * Math.Max((2 * risk / Attainable[r]) - 1, 0) : 0).Sum();
                return Objective + Math.Min(price, Certainty) + (LikelyMiss * Math.Min(misses, Certainty));
            }
        }

        private double Unavoidable => Attainable.Sum(chance => 1 - chance);

        /// <summary>The most to pay for a requirement's risk. One that is unlikely to hold whatever is done is worth little.</summary>
        public double MostPrice(int requirement) => Certainty * Math.Pow(Attainable[requirement], Power);
    }
}
