using System.Reflection;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Calibration;
using DistOpt.Core.Learners;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Rows;
using DistOpt.Core.Validation;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Reports;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>A finished job's model, and all that is known of it.</summary>
internal sealed record TrainedJob(StoredModel Model, JobResult Result);

/// <summary>Builds the result of a run whose fits have finished. The verdict comes from counts alone.</summary>
internal sealed class ResultBuilder(JobRun run, Evaluator evaluator, TimeProvider clock)
{
    private const int FeaturesListed = 12;

    public static string Version { get; } =
        typeof(ResultBuilder).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion ?? "";

    public async ValueTask<TrainedJob> BuildAsync()
    {
        long start = clock.GetTimestamp();
        (PreparedJob job, FitOutcome chosen) = (run.Job, run.Chosen);
        (JobSpec spec, Dataset data, RateProblem problem) = (job.Spec, job.Data, job.Problem);
        Model model = run.Learners.ModelOf(chosen.Parameters);
        Validator? validator = run.Candidate.Validator;
        ModelMetrics metrics = await evaluator.CountAsync(model, chosen, validator);
        Outlook? outlook = chosen.Validation is { } estimate ? Outlook.Of(validator!.Rows, spec.Requirements, estimate) : null;
        RequirementResult[] requirements = await AssessAsync(model, metrics, outlook);
        bool isRegression = problem.Layout.Regression is not null;
        Outcome? outcome = isRegression ? null : await evaluator.OutcomeAsync(run.Learners, chosen);
        Calibrator? calibrator = outcome is null ? null : Calibrator.Fit(outcome.HeldOut);
        (SplitMetrics train, SplitMetrics? test) = (metrics.Train, metrics.Test);
        RateResult[] auc = problem.Layout.Classes == 2 && validator is not null
            ? [new("auc", null, await evaluator.ValidationAucAsync(validator, chosen), await evaluator.TestAucAsync(model))]
            : [];
        Stationarity? stationarity =
            spec.StationarityPasses is { } passes ? await evaluator.StationarityAsync(run.Learners, chosen, passes) : null;
        JobResult result = run.Snapshot() with
        {
            Status = NewRowVerdict.StatusOf(requirements, outlook?.Chance, spec.HoldsOn),
            Chance = outlook is null ? null : NewRowVerdict.Rounded(outlook.Chance),
            HoldsOn = spec.HoldsOn,
            Phase = null,
            Stop = run.Constrained.Learner.Stop,
            Violation = problem.ViolationAt(train.Sums),
            Stationarity = stationarity?.Value,
            Multipliers = stationarity?.Multipliers,
            Model = DescribeModel(),
            Objective = metrics.Objective(spec.Objective),
            Requirements = requirements,
            Rates = [.. evaluator.UsualRates(metrics, validator), .. auc],
            Calibration = calibrator is not null ? CalibrationCheck.Of(calibrator, outcome!.HeldOut, data.Strata)
                : isRegression && validator is not null
                    ? CalibrationCheck.OfAmounts(await evaluator.SampleAsync(validator, chosen), data.Strata)
                : null,
            Clash = Conflicts.Of(run, requirements),
            Baselines = await BaselinesAsync(outcome),
            Features = StrongestFeatures(model, await evaluator.ImportancesAsync(model)),
            Proxies = await evaluator.ProxiesAsync(
                model, run.Unconstrained is { } free && !isRegression ? run.Learners.ModelOf(free.Outcome.Parameters) : null),
            Data = Summarize(data) with { Weight = spec.Data.Weight, Entity = spec.Data.Entity, Time = spec.Data.Time },
            Version = Version,
            Job = run.IsPartOfSweep ? null : Recipe(job),
            CodedWarnings =
            [
                .. data.Warnings,
                .. ResultWarnings.Undefined(train, "training"),
                .. test is null ? [] : ResultWarnings.Undefined(test, "test"),
                .. ResultWarnings.SmallGroups(train, data.Strata).Distinct(),
                .. ResultWarnings.MissedOnValidation(requirements),
                .. ResultWarnings.MissedOnTest(requirements),
                .. CutoffCurves.Ties(problem, chosen.Sums),
                .. ResultWarnings.NearlyConstant(train, data.Strata, data.Train.Counts, problem.Layout),
                .. EarlyStop(run.Constrained.Learner).DefaultIfEmpty(PreparationStop()).OfType<Warning>(),
                .. run.Warnings,
            ],
        };
        var stored =
            new StoredModel(data.Encoder, model, data.Label, data.Strata.Classes, spec.Data.Weight, spec.Objective, spec.Requirements)
            {
                Status = result.Status,
                Exposure = spec.Data.Exposure,
                Entity = spec.Data.Entity,
                Costs = spec.Data.Costs,
                Memberships = spec.Data.Memberships,
                Cutoffs = [.. problem.Layout.Cutoffs.Zip(problem.Layout.ThresholdsIn(chosen.Sums))],
                Calibrator = calibrator,
                Outcome = calibrator is null ? null : outcome!.Model,
                FeatureMeans = model.IsExplainedAgainstMeans ? await evaluator.FeatureMeansAsync() : null,
            };
        stored = ModelPruning.Apply(stored, data);
        double total = result.Seconds!.Total + clock.GetElapsedTime(start).TotalSeconds;
        return new TrainedJob(stored, Verdict.Answered(result) with { Seconds = result.Seconds with { Total = Math.Round(total, 4) } });
    }

    public static DataSummary Summarize(Dataset data) => new(
        data.Label,
        data.Strata.Classes.Names,
        data.Strata.Classes.Positive is { } positive ? data.Strata.Classes.Names[positive] : null,
        data.Train.Counts.TotalRows,
        data.Test?.Counts.TotalRows ?? 0,
        data.Encoder.Layout.Features,
        data.Train.Shards,
        data.Files,
        data.Notes)
    {
        CertificationRows = data.Certification?.Counts.TotalRows,
        BaseScore = data.Encoder.BaseScore?.Name,
        Memberships = data.Strata.Profiles > 1 ? data.Strata.Memberships : null,
    };

    /// <summary>
    /// The job with its files' bare names where those tell them apart: a report is passed around, and paths say too much.
    /// </summary>
    public static JsonElement Recipe(PreparedJob job)
    {
        DataSpec data = job.Spec.Data;
        if (job.Data.Files.GroupBy(file => file.Name).All(namesakes => namesakes.DistinctBy(file => file.Hash).Count() == 1))
        {
            data = data with { Train = Names(Split.TrainName, data.Train), Test = Names(Split.TestName, data.Test) };
        }

        ModelSpec model = job.Spec.Model.WithFile(path => Path.GetFileName(path));
        return JsonElement.Parse(JobFile.ToJson(job.Spec with { Data = data, Model = model }));

        IReadOnlyList<string> Names(string role, IReadOnlyList<string> given) =>
            job.Data.Files.Where(file => file.Role == role).Select(file => file.Name).ToArray() is [_, ..] names ? names : given;
    }

    private async ValueTask<RequirementResult[]> AssessAsync(Model model, ModelMetrics metrics, Outlook? outlook)
    {
        (PreparedJob job, HeldOutRows? heldOut) = (run.Job, run.Learners.HeldOut);
        RequirementResult[] found = metrics.Requirements(
            withIntervals: job is { Spec.Data.Weight: null, Data: { Clusters: Clustering.None, Strata.Profiles: 1 } });
        if (CutoffCurves.Suits(job.Problem))
        {
            found = CutoffCurves.AddTo(found, job.Problem, run.Chosen.Sums, await evaluator.SurveyAsync(run.Learners, run.Chosen));
        }

        found = [.. found.Zip(ShadowPrices.Of(run), (rule, price) => rule with { Price = rule.Train!.Met ? price : null })];
        if (outlook is not null)
        {
            bool isUnproven = outlook.Chance < Outlook.Enough;
            found = [.. found.Zip(outlook.Requirements, (rule, own) =>
                NewRowVerdict.With(rule, own, isLow: isUnproven && own.Chance < Outlook.Aim, job.Problem.Rows))];
        }

        if (metrics.Test is { } test && !Array.TrueForAll(found, rule => rule.Test!.Met))
        {
            // A later period that differs is evidence, so only clusters excuse the test rows.
            bool[] contradicted = await evaluator.ContradictionsAsync(
                test, rule => heldOut is { Plan.IsByTime: false } ? heldOut.DesignEffect(rule, run.Chosen.Validation!) : 1);
            found = [.. found.Zip(contradicted, (rule, isSo) => rule with { Contradicted = isSo && !rule.Test!.Met ? true : null })];
        }

        if (job is not { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            return found;
        }

        SplitMetrics unseen = await evaluator.CountCertificationRowsAsync(model, run.Chosen);
        return [.. Certificates.Of(unseen, confidence, job.Problem.Rows + rows.Counts.TotalRows, job.Spec.Data.Entity, run.PassedInSequence)
            .Select((certificate, r) => found[r] with { Certification = unseen.Measure(r), Certificate = certificate })];
    }

    private ModelResult DescribeModel() => run.Learners.Describe(run.Chosen.Parameters) with
    {
        Candidates = run.Selection.Candidates is [_, _, ..] several ? Array.ConvertAll(several, Describe) : null,
    };

    private CandidateResult Describe(Candidate candidate)
    {
        FitOutcome? fit = candidate.Phase == JobPhase.Done ? candidate.Outcome : null;
        double? objective = new SplitMetrics(candidate.Learners.HeldOut!.Problem.Goal, [], fit?.Validation!.Sums ?? []).Value;
        return new(ModelSpec.NameOf(candidate.Learners.Kind), fit is null ? null : run.Job.IsMetBy(fit), objective)
        {
            LogLoss = run.Selection.LogLossOf(candidate) is { } loss && double.IsFinite(loss) ? loss : null,
        };
    }

    private FeatureResult[] StrongestFeatures(Model model, double[] importances)
    {
        Dataset data = run.Job.Data;
        FeatureSchema schema = FeatureSchemas.Of(data.Encoder);
        IReadOnlyList<string>? classes =
            !model.HasSignedImportances ? null : data.Strata.Classes.Link is null ? data.Strata.Classes.Names : ["lower", "higher"];
        return [.. Enumerable.Range(0, importances.Length)
            .Where(feature => importances[feature] != 0)
            .OrderByDescending(feature => Math.Abs(importances[feature])).Take(FeaturesListed)
            .Select(
                feature => new FeatureResult(NameOf(feature), Math.Abs(importances[feature]), classes?[importances[feature] > 0 ? 1 : 0]))];

        string NameOf(int feature) =>
            model.HasColumnImportances
                ? FeatureSchemas.ColumnName(data.Encoder, schema.ColumnOf(feature))
                : data.Encoder.FeatureName(feature);
    }

    private async ValueTask<List<BaselineResult>> BaselinesAsync(Outcome? outcome)
    {
        RateProblem problem = run.Job.Problem;
        List<BaselineResult> baselines = [];
        if (run.Job.Spec.Confidence is not null && run.Chosen.Parameters != run.Stated.Outcome.Parameters && run.Job.IsMetBy(run.Chosen))
        {
            baselines.Add(await CountAsync("uncertified", "the same requirements with no margin for the certificate", run.Stated));
        }

        if (run.Unconstrained is { } unconstrained)
        {
            // The objective alone may call for one answer to all rows, so the ranking to compare with is the probabilities'.
            RateResult? auc =
                outcome is { Model: { Outputs: 1 } model, HeldOut: var sample } && sample.Auc() is var value && double.IsFinite(value)
                ? new RateResult("auc", null, value, await evaluator.TestAucAsync(model))
                : null;
            baselines.Add(run.Job.Data.Encoder.BaseScore is null
                ? await CountAsync("unconstrained", "the same model with no requirements", unconstrained) with { Auc = auc }
                : await CountAsync("base", "the base score alone", unconstrained) with
                {
                    Auc = run.Learners.Kind == ModelKind.Trees ? auc : null,
                    Change = BaseChange.Of(
                        await evaluator.SampleUnseenAsync(run.Learners, unconstrained.Outcome),
                        await evaluator.SampleUnseenAsync(run.Learners, run.Chosen),
                        run.Job),
                });
        }

        if (problem.Layout.Regression is { Link.Center: double center })
        {
            string each = run.Job.Spec.Data.Exposure is null ? "" : " for a unit of exposure";
            return [.. baselines, Describe("constant", $"always {Unit.Amount.Show(center)}{each}", await evaluator.CountConstantAsync())];
        }

        int decided = problem.BestConstant();
        string always = $"always {MessageText.Quote(run.Job.Data.Strata.Classes.Names[decided])}";
        return [.. baselines, Describe("constant", always, evaluator.CountConstant(decided))];

        async ValueTask<BaselineResult> CountAsync(string name, string description, Fit fit) =>
            Describe(
                name, description, await evaluator.CountAsync(run.Learners.ModelOf(fit.Outcome.Parameters), fit.Outcome, fit.Validator));

        BaselineResult Describe(string name, string description, ModelMetrics metrics) =>
            new(name, description, metrics.Objective(problem.Objective), metrics.Requirements());
    }

    private Warning? PreparationStop() => run.Selection.Candidates.Any(candidate => candidate.Preparation.RanOutOfTime)
        ? new("time-limit", "The time limit stopped boosting or the choice of regularisation early, so another run may give another model.")
        : null;

    private static IEnumerable<Warning> EarlyStop(Learner learner) => learner.Stop switch
    {
        StopReason.TimeLimit =>
        [
            new("time-limit", $"The time limit stopped the fit after {MessageText.Count(learner.Progress.Steps, "step")}, "
                + "so another run may give another model."),
        ],
        StopReason.Diverged =>
            [new("diverged",
                $"The method diverged at step {learner.Progress.Steps}; this is the best model before that. A smaller step may help.")],
        _ => [],
    };
}
