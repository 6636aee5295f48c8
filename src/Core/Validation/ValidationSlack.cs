using DistOpt.Core.Rates;

namespace DistOpt.Core.Validation;

/// <summary>How far a validation value may pass its bound. Rates are noisy, and a model that chased all the noise would be worse.</summary>
internal static class ValidationSlack
{
    // All are in standard errors of a group's training rate. A comparison adds the slack of the groups on its two sides.
    private const double Accepted = 0.45;
    private const double BeyondChance = 2;
    private const double BeyondChanceOnEachSide = 1.4;
    private const double MostForManyGroups = 1.4;

    // Where few rows are held out, they differ from the others by chance. This many standard errors of that difference are added.
    private const double ForHeldOutRows = 1.5;

    /// <summary>The requirement as training must meet it at its validation value.</summary>
    public static CompiledRequirement ForTraining(CompiledRequirement requirement, double[] sums, Validator validator)
    {
        // The noise of out-of-fold scores worsens one rate, and widens the widest of many gaps. Between two groups it cancels.
        double slack = Accepted + (validator.Pessimism / 2), forMany = ForManyGroups(requirement);
        double onEachSide = forMany > 0 ? (slack / 2) + forMany : Accepted / 2;
        double accepted = requirement.Requirement.ComparesGroups ? onEachSide : slack;
        return Loosened(requirement, sums, accepted + (ForHeldOutRows * Math.Sqrt((1 / validator.Coverage) - 1)));
    }

    /// <summary>Whether the validation sums miss the bound by more than chance, which is about one time in twenty.</summary>
    public static bool IsMissedBeyondChance(CompiledRequirement requirement, double[] sums, double coverage)
    {
        double errors =
            requirement.Requirement.ComparesGroups ? double.Hypot(BeyondChanceOnEachSide, ForManyGroups(requirement)) : BeyondChance;
        return Loosened(requirement, sums, errors / Math.Sqrt(coverage)).Violation(requirement.Rates.Evaluate(sums)) > 0;
    }

    /// <summary>The validation objective, as a number to minimise, by which kinds of model can be compared fairly.</summary>
    public static double ComparableObjective(RateProblem problem, double[] sums, Validator validator) =>
        problem.ObjectiveAt(sums)
        - (validator.Pessimism * StandardErrors(problem.Goal, sums, problem.Goal.Evaluate(sums), leastEvents: 0)[0]);

    // The largest of n chance errors is about √(2 ln n) standard errors, and a comparison has half its groups on each side.
    private static double ForManyGroups(CompiledRequirement requirement)
    {
        int groups = requirement.Rates.Sets.Select(set => set.Count).Append(2).Max();
        return Math.Min(Math.Sqrt(2 * Math.Log(groups / 2.0)), MostForManyGroups);
    }

    private static CompiledRequirement Loosened(CompiledRequirement requirement, double[] sums, double standardErrors)
    {
        double[] values = requirement.Rates.Evaluate(sums);
        if (requirement.Requirement.ComparesGroups)
        {
            Pool(requirement.Rates, values);
        }

        double[] errors = StandardErrors(requirement.Rates, sums, values, leastEvents: 1);
        return requirement with { Allowances = Array.ConvertAll(errors, error => -standardErrors * error) };
    }

    // Compared groups take their variance from their common rate, as in the z-test of two proportions. A small group whose rate
    // is low by chance would otherwise get less slack, just when it needs more.
    private static void Pool(GroupRates rates, double[] values)
    {
        foreach (GroupSet set in rates.Sets)
        {
            int[] measured = [.. set.Groups.Where(g => !double.IsNaN(values[g]))];
            double pooled = measured.Sum(g => rates.Weights[g] * values[g]) / measured.Sum(g => rates.Weights[g]);
            Array.ForEach(measured, g => values[g] = pooled);
        }
    }

    // Each group's, as for a share of that value. That also stands in for a loss's or a cost's, whose variance is not measured.
    private static double[] StandardErrors(GroupRates rates, double[] sums, double[] values, double leastEvents)
    {
        double[] denominators = rates.Denominators.IsConstant ? rates.Weights : rates.Denominators.Evaluate(sums);
        return [.. values.Select((value, g) => double.IsNaN(value) ? 0 : StandardError(value, g))];

        double StandardError(double value, int g)
        {
            double rows = Math.Max(rates.Rows[g] * denominators[g] / rates.Weights[g], 1), share = Math.Clamp(value / rates.Scale, 0, 1);
            return rates.Scale * Math.Sqrt(Math.Max(share * (1 - share), leastEvents / rows) / rows);
        }
    }
}
