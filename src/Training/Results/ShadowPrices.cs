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
        if (run.Chosen != run.Constrained.Outcome
            || run is not { Constrained: { IsFeasible: true, Learner.Multipliers: { } multipliers }, Unconstrained: { } free })
        {
            return new PriceResult?[problem.Requirements.Length];
        }

        double cost = problem.ObjectiveAt(run.Constrained.Sums) - problem.ObjectiveAt(free.Sums);
        return [.. problem.Requirements.Select((compiled, r) =>
        {
            double loosening = Step(compiled.Requirement);
            double estimate = multipliers[r] * loosening, gain = Math.Min(estimate, cost);
            return gain > Negligible
                ? new PriceResult(true, loosening, Math.Round(gain, 6)) { IsCeiling = estimate > cost ? true : null }
                : new PriceResult(false, loosening, 0);
        })];
    }

    // A point, or a tenth of one for a bound so tight that a point would more than double its room.
    private static double Step(Requirement requirement) => requirement.Room() is > 0 and < 0.0099 ? 0.001 : 0.01;
}
