using DistOpt.Core.Requirements;
using static System.FormattableString;

namespace DistOpt.Core.Diagnosis;

/// <summary>Finds two requirements that no model could meet together on any data.</summary>
internal static class Contradictions
{
    // 1 − 0.9 is a little under 0.1 in floating point.
    private const double Rounding = 1e-9;

    /// <summary>
    /// Throws <see cref="InputException"/> if a floor lies above a cap on the same rate or its complement. A rate is a mean of
    /// its groups' rates, so a bound on each group bounds it too. That is not so for balanced accuracy.
    /// </summary>
    public static void Refuse(IReadOnlyList<Requirement> requirements)
    {
        Side[] sides =
            [.. requirements.Where(requirement => requirement.Aggregate is Aggregate.Overall or Aggregate.Each).Select(SideOf)];
        foreach (Side floor in sides.Where(side => !side.IsCap))
        {
            foreach (Side cap in sides.Where(side =>
                side.IsCap && side.Metric == floor.Metric && side.Bound < floor.Bound - Rounding))
            {
                bool isComparable = cap.Metric != Metric.BalancedAccuracy || cap.Source.HasTheGroupsOf(floor.Source);
                if (isComparable && cap.Source.Quantity.HasTheRowsOf(floor.Source.Quantity))
                {
                    throw new InputException(
                        $"{MessageText.Quote(floor.Source.Text)} and {MessageText.Quote(cap.Source.Text)} contradict each other: "
                        + Invariant($"{MetricNames.Of(cap.Metric)} cannot be at least {floor.Bound:0.#########} ")
                        + Invariant($"and at most {cap.Bound:0.#########}. Loosen or remove one of them."));
                }
            }
        }
    }

    private static Side SideOf(Requirement requirement)
    {
        Metric? complement = requirement.Quantity.Metric switch
        {
            Metric.Accuracy => Metric.Error,
            Metric.FalseNegativeRate => Metric.TruePositiveRate,
            Metric.TrueNegativeRate => Metric.FalsePositiveRate,
            Metric.FalseDiscoveryRate => Metric.Precision,
            Metric.FalseOmissionRate => Metric.NegativePredictiveValue,
            _ => null,
        };
        return complement is { } metric
            ? new Side(requirement, metric, !requirement.IsCap, 1 - requirement.Bound)
            : new Side(requirement, requirement.Quantity.Metric, requirement.IsCap, requirement.Bound);
    }

    private sealed record Side(Requirement Source, Metric Metric, bool IsCap, double Bound);
}
