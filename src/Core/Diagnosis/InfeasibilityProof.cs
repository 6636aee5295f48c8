using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Diagnosis;

/// <summary>
/// Proves, from the rows' counts alone, that some requirements cannot hold together: a recall of 0.9 where 30% of the rows
/// are positive needs a positive rate of 0.27. Rates are linear in the share of each stratum that gets each decision. If no such
/// shares meet the bounds, then no model does, not even one that could see the labels.
/// </summary>
internal static class InfeasibilityProof
{
    // Larger systems are not tried: the check must cost next to nothing beside a fit.
    private const int MostShares = 160;
    private const int MostInequalities = 400;
    private const int MostRequirements = 100;

    /// <summary>
    /// The indices of requirements that cannot all hold, none of which can be spared; empty if there is no proof.
    /// </summary>
    public static int[] Find(RateProblem problem)
    {
        List<int> suspects = [.. Enumerable.Range(0, problem.Requirements.Length)];
        if (suspects.Count is < 2 or > MostRequirements || problem.Layout.CrossEntropy(0, 0) > MostShares || !IsRefuted(problem, suspects))
        {
            return [];
        }

        for (int r = problem.Requirements.Length - 1; r >= 0; r--)
        {
            List<int> rest = suspects.FindAll(other => other != r);
            suspects = IsRefuted(problem, rest) ? rest : suspects;
        }

        return [.. suspects];
    }

    // The unknowns: one for each sum of decisions, as a share of its stratum; then, for each requirement, its highest group's rate.
    private static bool IsRefuted(RateProblem problem, List<int> chosen)
    {
        int shares = problem.Layout.CrossEntropy(0, 0), width = shares + chosen.Count + 1;
        List<double[]> system = [];
        foreach ((int place, int r) in chosen.Index())
        {
            (Requirement requirement, GroupRates rates) = problem.Requirements[r];
            bool compares = requirement.ComparesGroups;

            // What is not linear in the shares is left out. That may lose a proof, but cannot give a false one.
            if (rates.Numerators.Terms.Any(term => term.Sum >= shares) || (compares && !rates.Denominators.IsConstant))
            {
                continue;
            }

            double[][] above = Expand(problem, rates.Numerators, rates, width);
            double[][] below = Expand(problem, rates.Denominators, rates, width);
            if (compares && (requirement.HasReferenceGroup || rates.Sets.Length > 1 || requirement.Quantity.Metric == Metric.Cost))
            {
                // One unknown between 0 and 1 cannot stand for the highest rate here, so the groups are taken in pairs.
                foreach (RateInequality pair in problem.Requirements[r].Inequalities().Take(MostInequalities + 1))
                {
                    system.Add(
                        [.. above[pair.High].Zip(above[pair.Low], (high, low) => (pair.HighFactor * high) - (pair.LowFactor * low))]);
                    system[^1][^1] += pair.Constant;
                }

                continue;
            }

            double bound = requirement.Bound, sign = requirement.IsCap ? 1 : -1;
            for (int g = 0; g < rates.Count; g++)
            {
                if (rates.Weights[g] > 0 && !compares)
                {
                    Add(sign, -sign * bound, 0);
                }
                else if (rates.Weights[g] > 0)
                {
                    // The rate is at most the highest, and at least the highest minus the bound, or times it.
                    bool isGap = requirement.Aggregate == Aggregate.Gap;
                    Add(1, 0, -1);
                    Add(-1, isGap ? -bound : 0, isGap ? 1 : bound);
                }

                void Add(double numerator, double denominator, double highest)
                {
                    system.Add([.. above[g].Zip(below[g], (top, bottom) => (numerator * top) + (denominator * bottom))]);
                    system[^1][shares + place] = highest;
                }
            }
        }

        return system.Count is > 0 and <= MostInequalities && FarkasCertificate.Refutes(system);
    }

    // Each group's form over its weight: a coefficient for each unknown, and the constant last.
    private static double[][] Expand(RateProblem problem, LinearForms forms, GroupRates rates, int width)
    {
        double[][] rows = [.. forms.Evaluate(new double[problem.Sums]).Select((constant, g) =>
            (double[])[.. new double[width - 1], constant / rates.Weights[g]])];
        foreach (LinearForms.Term term in forms.Terms)
        {
            double stratumWeight = problem.Counts.Weights[term.Sum % problem.Layout.Strata];
            rows[term.Group][term.Sum] += term.Sign * stratumWeight / rates.Weights[term.Group];
        }

        return rows;
    }
}
