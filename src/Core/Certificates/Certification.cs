using DistOpt.Core.Requirements;

namespace DistOpt.Core.Certificates;

/// <summary>What can be certified, on which rows, and at what risk for each requirement.</summary>
internal static class Certification
{
    /// <summary>The chance that a training row is set aside. It is fixed before any row is read.</summary>
    public const double Share = 0.35;

    /// <summary>
    /// Bonferroni's split, so that all the limits hold together. Bounds on the same side of one value share a limit.
    /// </summary>
    public static double RiskOfEach(double confidence, IReadOnlyList<Requirement> requirements)
    {
        int limits = requirements.Where((requirement, r) => !requirements.Take(r).Any(requirement.LimitsTheSameAs)).Count();
        return (1 - confidence) / Math.Max(limits, 1);
    }

    /// <summary>Throws <see cref="InputException"/> for what binomial limits do not cover.</summary>
    /// <param name="confidence">The level asked.</param>
    /// <param name="requirements">What is to be certified.</param>
    /// <param name="weight">The column of row weights, if any.</param>
    /// <param name="costs">The prices of mistakes, if any.</param>
    public static void RefuseUncovered(double confidence, IReadOnlyList<Requirement> requirements, string? weight, Costs? costs)
    {
        if (confidence < 0.5)
        {
            throw new InputException(FormattableString.Invariant(
                $"A confidence of {confidence} certifies next to nothing. Did you mean {1 - confidence:0.######}?"));
        }

        if (requirements.Count == 0)
        {
            throw new InputException("confidence certifies requirements, and there are none. Add one, or leave confidence out.");
        }

        if (requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.IsLoss()) is { } loss)
        {
            string kind = loss.Quantity.Metric == Metric.SigmoidLoss ? "a loss is no count" : "this loss is unbounded";
            throw new InputException(
                $"Cannot certify {MessageText.Quote(loss.Text)}: certificates rest on counts of decisions, and {kind}. "
                + "Bound a rate such as error, or leave confidence out.");
        }

        if (costs is { VaryByRow: true } && requirements.FirstOrDefault(rule => rule.Quantity.Metric == Metric.Cost) is { } cost)
        {
            throw new InputException(
                $"Cannot certify {MessageText.Quote(cost.Text)}: prices from column {MessageText.Quote(costs.Columns.First())} have no "
                + "upper limit, so one dear mistake that was not drawn could overturn any mean. "
                + "Give fixed prices, make cost the objective, or leave confidence out.");
        }

        if (weight is not null)
        {
            throw new InputException(
                $"Cannot certify rows weighted by {MessageText.Quote(weight)}: certificates take each row as one independent draw, "
                + "and a heavy row that was not drawn could overturn any weighted rate. "
                + "Leave out the weights or the confidence. If a weight counts separate cases, give each case its own row.");
        }
    }
}
