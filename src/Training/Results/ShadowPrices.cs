using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>Which requirements bind, and an estimate of what loosening each would gain. It takes no further fit.</summary>
internal static class ShadowPrices
{
    // Smaller differences of objective are within the noise between two fits.
    private const double Negligible = 0.00005;

    /// <summary>One for each requirement; all null unless <c>auto</c> met them.</summary>
    public static PriceResult?[] Of(JobRun run)
    {
        RateProblem problem = run.Job.Problem;
        if (run.Chosen != run.Stated.Outcome || !run.Job.IsMetBy(run.Chosen)
            || run is not { Stated.Learner.Multipliers: { } multipliers, Unconstrained: { } free })
        {
            return new PriceResult?[problem.Requirements.Length];
        }

        // Trees fit their training rows about as well with the requirements as without, so what those cost shows on new rows.
        double cost = free.Outcome.Validation is { } validation && run.Learners.HeldOut!.Problem is var heldOut
            ? heldOut.ObjectiveAt(run.Chosen.Validation!.Sums) - heldOut.ObjectiveAt(validation.Sums)
            : problem.ObjectiveAt(run.Chosen.Sums) - problem.ObjectiveAt(free.Outcome.Sums);
        ILookup<(string, bool), double> pulls =
            problem.Requirements.Zip(multipliers)
                .ToLookup(pair => (pair.First.Requirement.Subject(), pair.First.Requirement.IsCap), pair => pair.Second);
        return [.. problem.Requirements.Select((compiled, r) =>
        {
            double loosening = Step(compiled.Requirement);

            // A floor and a cap on one rate pull against each other, and only the stronger holds the objective back.
            double against = compiled.Requirement.Aggregate == Aggregate.Overall
                ? pulls[(compiled.Requirement.Subject(), !compiled.Requirement.IsCap)].Sum()
                : 0;
            double estimate = (multipliers[r] - against) * loosening, gain = Math.Min(estimate, cost);
            return gain > Negligible * (problem.Layout.Regression is null ? 1 : problem.Goal.Scale)
                ? new PriceResult(true, loosening, problem.Layout.Regression is null ? Math.Round(gain, 6) : gain)
                {
                    IsCeiling = estimate > cost ? true : null,
                }
                : new PriceResult(false, loosening, 0);
        })];
    }

    // A point, or a tenth of one for a bound so tight that a point would more than double its room. For an amount, a round
    // number of about a tenth of the bound.
    private static double Step(Requirement requirement) => requirement.Room() switch
    {
        > 0 and var room when requirement.Aggregate != Aggregate.Ratio && requirement.Quantity.Metric.IsMeanOfAmounts() =>
            Math.Pow(10, Math.Floor(Math.Log10(room)) - 1),
        > 0 and < 0.0099 => 0.001,
        _ => 0.01,
    };
}
