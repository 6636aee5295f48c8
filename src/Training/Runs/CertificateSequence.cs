using DistOpt.Core.Certificates;
using DistOpt.Core.Learners;
using DistOpt.Core.Tasks;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>
/// Chooses the model to certify by fixed-sequence testing (Angelopoulos et al., 2021). The models lie evenly between a safe fit and
/// one with no margin for the certificate, and the training rows alone decide what they are. They are tested from the safest, and the
/// last before the first failure is kept. A false certificate needs the first false model to pass, so the risk is that of one test.
/// </summary>
internal static class CertificateSequence
{
    private const int Steps = 12;

    /// <summary>Whether any model could pass on so few certification rows. If not, a margin would cost much and buy nothing.</summary>
    public static bool IsWorthAMargin(PreparedJob job, FitOutcome pilot)
    {
        double proportion = (double)job.Data.Certification!.Counts.TotalRows / job.Problem.Rows;
        return job.Problem.Requirements.Select(compiled => Evidence.Of(compiled, pilot.Sums, 1 - job.Spec.Confidence!.Value)).All(
            evidence =>
                (evidence with { Rows = Array.ConvertAll(evidence.Rows, rows => proportion * rows), IsPlan = true }).AtBest.Certifies);
    }

    /// <summary>The model, and whether it passed. If not it is the safest, which was tested whatever the rows showed.</summary>
    public static async ValueTask<(FitOutcome Model, bool Passed)> ChooseAsync(
        PreparedJob job, Candidate candidate, FitOutcome safe, Evaluator evaluator, IShardExecutor training, CancellationToken stop)
    {
        FitOutcome? passed = null;
        for (int step = 0; step <= Steps; step++)
        {
            double[] parameters = LearnerFactory.Between(safe.Parameters, candidate.Outcome.Parameters, (double)step / Steps);
            FitOutcome model = step == 0 ? safe
                : step == Steps ? candidate.Outcome
                : await FitOutcome.CountAsync(parameters, candidate.Learners, candidate.Validator, training, stop);
            if (!job.IsMetBy(model) || (passed is not null && job.Problem.ObjectiveAt(model.Sums) > WorstKept()))
            {
                continue;
            }

            SplitMetrics unseen = await evaluator.CountCertificationRowsAsync(candidate.Learners.ModelOf(model.Parameters), model);
            if (!Certification.Passes(unseen.Compiled, unseen.Sums, job.Spec.Confidence!.Value))
            {
                break;
            }

            passed = model;
        }

        return (passed ?? safe, passed is not null);

        // Halfway between two deep networks there may be a worse one than either.
        double WorstKept() => Math.Max(job.Problem.ObjectiveAt(safe.Sums), job.Problem.ObjectiveAt(candidate.Outcome.Sums));
    }
}
