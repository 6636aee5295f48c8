using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Certificates;

/// <summary>One requirement's part of a certificate.</summary>
/// <param name="Evidence">Its counts, at the risk at which it was last tested.</param>
/// <param name="Limit">What is claimed of the population, together with the other requirements' limits; NaN if nothing is.</param>
internal sealed record CertifiedLimit(Evidence Evidence, double Limit)
{
    public bool Certified => Evidence.IsWithinBound(Limit);
}

/// <summary>What can be certified, on which rows, and at what risk for each requirement.</summary>
internal static class Certification
{
    /// <summary>The chance that a training row is set aside. It is fixed before any row is read.</summary>
    public const double Share = 0.35;

    /// <summary>Whether a model is certified, from its sums over unweighted rows that had no part in making it.</summary>
    public static bool Passes(IEnumerable<CompiledRequirement> requirements, double[] sums, double confidence) =>
        Array.TrueForAll(Limits(requirements, sums, confidence), limit => limit.Certified);

    public static CertifiedLimit[] Limits(IEnumerable<CompiledRequirement> requirements, double[] sums, double confidence) =>
        Limits([.. requirements.Select(compiled => Evidence.Of(compiled, sums, 1 - confidence))], confidence);

    /// <summary>
    /// Holm's step-down test, with the limits that agree with it (Strassburger and Bretz, 2008). The requirements that have not passed
    /// share the risk, and each that passes hands its share on, so the hardest is tested at the whole risk. One that has handed on
    /// its share can claim only its bound, unless all pass: then the limits of the first, even split hold as well.
    /// </summary>
    public static CertifiedLimit[] Limits(Evidence[] evidence, double confidence)
    {
        var latest = new CertifiedLimit[evidence.Length];
        CertifiedLimit[]? first = null;
        int[] open = [.. Enumerable.Range(0, evidence.Length)];
        for (int before = -1; open.Length != before; open = Array.FindAll(open, r => !latest[r].Certified))
        {
            before = open.Length;
            double risk = RiskOfEach(confidence, Array.ConvertAll(open, r => evidence[r].Requirement));
            foreach (int r in open)
            {
                Evidence tested = evidence[r] with { Risk = risk };
                latest[r] = new CertifiedLimit(tested, tested.Limit);
            }

            first ??= [.. latest];
        }

        return [.. latest.Select((limit, r) => !limit.Certified ? limit
            : open.Length == 0 && first![r].Certified ? first[r]
            : limit with { Limit = limit.Evidence.Requirement.Bound })];
    }

    /// <summary>Bonferroni's even split. Bounds on the same side of one value share a limit.</summary>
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
    /// <param name="memberships">The groups of the requirements that are known only by probability.</param>
    public static void RefuseUncovered(
        double confidence, IReadOnlyList<Requirement> requirements, string? weight, Costs? costs, Membership[] memberships)
    {
        if (memberships is [Membership first, ..])
        {
            throw new InputException(
                $"Cannot certify a rule on {MessageText.Quote(first.Name)}, which is known only by probability: rates by those "
                + "probabilities understate a true gap. Leave confidence out, or audit rows whose groups are known.");
        }

        if (confidence < 0.5)
        {
            throw new InputException(FormattableString.Invariant(
                $"A confidence of {confidence} certifies next to nothing. Did you mean {1 - confidence:0.######}?"));
        }

        if (requirements.Count == 0)
        {
            throw new InputException("confidence certifies requirements, and there are none. Add one, or leave confidence out.");
        }

        if (requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.IsMeanOfAmounts()) is { } mean)
        {
            throw new InputException(
                $"Cannot certify {MessageText.Quote(mean.Text)}: amounts have no upper limit, so one large one that was not drawn could "
                + "overturn any mean. Bound a count such as coverage or share_above, or leave confidence out.");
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
