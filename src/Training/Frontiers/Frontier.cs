using System.Text;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Storage;
using DistOpt.Training.Reports;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Training.Frontiers;

/// <summary>
/// Sweeps one requirement's bound from tight to loose over the same shards. Each fit starts from the last point's model, and
/// that model is kept unless the new one beats it. So a looser bound never has a worse training objective.
/// </summary>
internal static class Frontier
{
    public const string Document = "frontier.json";
    public const string Table = "frontier.csv";
    public const string Picture = "frontier.svg";

    /// <summary>Writes a folder of outputs for each bound, then the sweep's own.</summary>
    /// <param name="job">The job, with the requirement at its own bound.</param>
    /// <param name="index">The requirement's index.</param>
    /// <param name="bounds">In any order. With none, some are chosen.</param>
    /// <param name="folder">The output folder.</param>
    /// <param name="progress">Told a few times a second.</param>
    /// <param name="cancellation">Points that are finished stay written.</param>
    public static async Task<FrontierResult> SweepAsync(
        PreparedJob job, int index, IReadOnlyList<double> bounds, string folder,
        Action<JobResult> progress, CancellationToken cancellation)
    {
        using OpenSplit shards = job.OpenTrainingRows();
        Fit free = JobRun.FitWithoutRequirements(job, TimeProvider.System);
        while (!free.IsFinished)
        {
            await free.StepAsync(shards, cancellation);
        }

        using var evaluator = new Evaluator(job);
        (SplitMetrics freeTrain, SplitMetrics? freeTest) = evaluator.Count(free);
        Requirement swept = job.Spec.Requirements[index];
        double? freeValue = freeTrain.Measure(index)!.Value;
        Requirement[] variants = [.. (bounds.Count > 0 ? bounds : BoundGrid.For(swept, freeValue))
            .Select(swept.WithBound).DistinctBy(variant => variant.Bound)
            .OrderBy(variant => variant.IsCap ? variant.Bound : -variant.Bound)];

        // The points share the risk, so that a certificate still holds for the one that the user picks after seeing them all.
        double? confidence = 1 - ((1 - job.Spec.Confidence) / variants.Length);
        (List<FrontierPoint> points, List<Warning> warnings, Fit? incumbent) = ([], [.. job.Data.Warnings], null);
        foreach (Requirement variant in variants)
        {
            Requirement[] requirements = [.. job.Spec.Requirements.Select((requirement, r) => r == index ? variant : requirement)];
            PreparedJob bounded = job.With(job.Spec with { Requirements = requirements, Confidence = confidence });
            var run = new JobRun(bounded, TimeProvider.System, new WarmStart(free, incumbent));
            string bound = Invariant($"{variant.Bound:0.###############}"), name = $"bound-{bound}";
            string phase = Invariant($"bound {bound}, {points.Count + 1} of {variants.Length}");
            await JobLoop.RunAsync(run, shards, _ => default, snapshot => progress(snapshot with { Phase = phase }), cancellation);

            JobResult result = JobOutputs.Write(run, Path.Combine(folder, name));
            (RequirementResult found, bool missed) = (result.Requirements[index], result.Status == JobStatus.Missed);
            points.Add(new FrontierPoint(
                variant.Bound, result.Status, found.Train!.Value, found.Test?.Value, missed ? null : result.Objective, name));
            warnings.AddRange(result.CodedWarnings
                .Where(warning => warning.Code == ResultWarnings.NearlyConstantCode)
                .Select(warning => warning with { Text = $"At {bound}: {warning.Text}" }));
            incumbent = missed ? incumbent : run.Chosen;
        }

        warnings.AddRange(ResultWarnings.Undefined(freeTrain, "training"));
        warnings.AddRange(ResultWarnings.SmallGroups(freeTrain, job.Data.Strata).Distinct());
        return Write(folder, new FrontierResult
        {
            Status = points.Exists(point => point.Status == JobStatus.Missed)
                ? JobStatus.Missed
                : points.Max(point => point.Status),
            Requirement = swept.Text,
            RequirementNumber = index + 1,
            Confidence = job.Spec.Confidence,
            Points = points,
            Unconstrained = freeTrain.Objective(job.Spec.Objective, freeTest),
            UnconstrainedValue = freeValue,
            Data = ResultBuilder.Summarize(job.Data) with { Weight = job.Spec.Data.Weight },
            Warnings = [.. warnings.Select(warning => warning.Text)],
            WarningCodes = [.. warnings.Select(warning => warning.Code)],
            Seed = job.Spec.Seed,
            Version = ResultBuilder.Version,
            Job = ResultBuilder.Recipe(job),
        });
    }

    private static FrontierResult Write(string folder, FrontierResult frontier)
    {
        AtomicFile.Write(Path.Combine(folder, Table), Encoding.UTF8.GetBytes(frontier.ToCsv()));
        AtomicFile.Write(Path.Combine(folder, Picture), Encoding.UTF8.GetBytes(FrontierPage.Svg(frontier)));
        AtomicFile.Write(Path.Combine(folder, JobOutputs.Report), FrontierPage.Of(frontier));
        AtomicFile.Write(Path.Combine(folder, Document), ResultJson.ToBytes(frontier, ResultJson.Default.FrontierResult));
        return frontier;
    }
}
