using DistOpt.Core.Rates;

namespace DistOpt.Core.Validation;

/// <summary>How far a validation value may pass its bound. Rates are noisy, and a model that chased all the noise would be worse.</summary>
internal static class ValidationSlack
{
    // In standard errors of each group's training rate. A gap adds the slack of two groups.
    private const double Accepted = 0.3;
    private const double BeyondChance = 2;
    private const double BeyondChanceForEachOfTwo = 1.5;

    // Where few rows are held out, they differ from the others by chance. This many standard errors of that difference are added.
    private const double ForHeldOutRows = 1.5;

    /// <summary>The requirement as training must meet it at its validation value.</summary>
    public static CompiledRequirement ForTraining(CompiledRequirement requirement, double[] sums, double coverage) =>
        Loosened(requirement, sums, Accepted + (ForHeldOutRows * Math.Sqrt((1 / coverage) - 1)));

    /// <summary>Whether the validation sums miss the bound by more than chance.</summary>
    public static bool IsMissedBeyondChance(CompiledRequirement requirement, double[] sums, double coverage)
    {
        double errors = (requirement.Requirement.ComparesGroups ? BeyondChanceForEachOfTwo : BeyondChance) / Math.Sqrt(coverage);
        return Loosened(requirement, sums, errors).Violation(requirement.Rates.Evaluate(sums)) > 0;
    }

    private static CompiledRequirement Loosened(CompiledRequirement requirement, double[] sums, double standardErrors)
    {
        GroupRates rates = requirement.Rates;
        double[] values = rates.Evaluate(sums), denominators = rates.Denominators.IsConstant ? rates.Weights : rates.Denominators.Evaluate(sums);
        return requirement with { Allowances = [.. values.Select((value, g) => -standardErrors * StandardError(value, g))] };

        // That of a share. It also stands in for a loss's or a cost's, whose variance is not measured.
        double StandardError(double value, int g)
        {
            if (double.IsNaN(value))
            {
                return 0;
            }

            double rows = Math.Max(rates.Rows[g] * denominators[g] / rates.Weights[g], 1), share = Math.Clamp(value / rates.Scale, 0, 1);
            return rates.Scale * Math.Sqrt(Math.Max(share * (1 - share), 1 / rows) / rows);
        }
    }
}
