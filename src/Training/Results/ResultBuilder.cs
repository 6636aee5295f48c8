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
        (SplitMetrics train, SplitMetrics? test) = await evaluator.CountAsync(model, chosen);
        Validator? validator = run.Candidate.Validator;
        SplitMetrics? validation = await evaluator.ValidateAsync(validator, chosen);
        RequirementResult[] requirements =
            [.. (await AssessAsync(model, train, test)).Select((rule, r) => rule with { Validation = validation?.Measure(r) })];
        ScoreSample? scores = await evaluator.SampleValidationScoresAsync(validator, chosen);
        Calibrator? calibrator = scores is null ? null : Calibrator.Fit(scores);
        Stationarity? stationarity =
            spec.StationarityPasses is { } passes ? await evaluator.StationarityAsync(run.Learners, chosen, passes) : null;
        JobResult result = run.Snapshot() with
        {
            Status = Verdict.StatusOf(requirements),
            Phase = null,
            Stop = run.Constrained.Learner.Stop,
            Violation = problem.ViolationAt(train.Sums),
            Stationarity = stationarity?.Value,
            Multipliers = stationarity?.Multipliers,
            Model = DescribeModel(),
            Objective = train.Objective(spec.Objective, test) with { Validation = validation?.Value },
            Requirements = requirements,
            Rates = evaluator.UsualRates(train, validation, test),
            Calibration = calibrator is null ? null : CalibrationCheck.Of(calibrator, scores!, data.Strata),
            Clash = Conflicts.Of(run, requirements),
            Baselines = await BaselinesAsync(),
            Features = StrongestFeatures(model, await evaluator.ImportancesAsync(model)),
            Proxies = await evaluator.ProxiesAsync(
                model, run.Unconstrained is { } free ? run.Learners.ModelOf(free.Outcome.Parameters) : null),
            Data = Summarize(data) with { Weight = spec.Data.Weight, Entity = spec.Data.Entity },
            Version = Version,
            Job = run.IsPartOfSweep ? null : Recipe(job),
            CodedWarnings =
            [
                .. data.Warnings,
                .. ResultWarnings.Undefined(train, "training"),
                .. test is null ? [] : ResultWarnings.Undefined(test, "test"),
                .. ResultWarnings.SmallGroups(train, data.Strata).Distinct(),
                .. validation is null ? [] : ResultWarnings.MissedOnValidation(requirements, validation, validator!.Coverage),
                .. ResultWarnings.MissedOnTest(requirements),
                .. ResultWarnings.NearlyConstant(train, data.Strata, data.Train.Counts, problem.Layout),
                .. EarlyStop(run.Constrained.Learner).DefaultIfEmpty(PreparationStop()).OfType<Warning>(),
                .. ShortMargin(requirements),
                .. run.Warnings,
            ],
        };
        var stored =
            new StoredModel(data.Encoder, model, data.Label, data.Strata.Classes, spec.Data.Weight, spec.Objective, spec.Requirements)
            {
                Status = result.Status,
                Entity = spec.Data.Entity,
                Costs = spec.Data.Costs,
                Calibrator = calibrator,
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

    private async ValueTask<RequirementResult[]> AssessAsync(Model model, SplitMetrics train, SplitMetrics? test)
    {
        bool counted = run.Job.Spec.Data is { Weight: null, Entity: null };
        RequirementResult[] found =
            (train with { WithIntervals = counted }).Requirements(test is null ? null : test with { WithIntervals = counted });
        found = [.. found.Zip(ShadowPrices.Of(run), (rule, price) => rule with { Price = rule.Train!.Met ? price : null })];
        if (run.Job is not { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            return found;
        }

        SplitMetrics unseen = await evaluator.CountCertificationRowsAsync(model, rows);
        long tableRows = run.Job.Data.Train.Counts.TotalRows + rows.Counts.TotalRows;
        return [.. Certificates.Of(unseen, confidence, tableRows, run.Job.Spec.Data.Entity)
            .Select((certificate, r) => found[r] with { Certification = unseen.Measure(r), Certificate = certificate })];
    }

    private ModelResult DescribeModel() => run.Learners.Describe() with
    {
        Candidates = run.Selection.Candidates is [_, _, ..] several
            ? Array.ConvertAll(several, candidate => new CandidateResult(
                ModelSpec.NameOf(candidate.Learners.Kind),
                candidate.Current.IsFeasible,
                new SplitMetrics(run.Job.Problem.Goal, [], candidate.Validation).Value))
            : null,
    };

    private FeatureResult[] StrongestFeatures(Model model, double[] importances)
    {
        Dataset data = run.Job.Data;
        FeatureSchema schema = FeatureSchemas.Of(data.Encoder);
        IReadOnlyList<string>? classes = model.HasSignedImportances ? data.Strata.Classes.Names : null;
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

    private async ValueTask<List<BaselineResult>> BaselinesAsync()
    {
        RateProblem problem = run.Job.Problem;
        List<BaselineResult> baselines = [];
        if (run.Constrained != run.Stated && run.Chosen != run.Stated.Outcome)
        {
            await AddAsync("uncertified", "the same requirements with no margin for the certificate", run.Stated.Outcome);
        }

        if (run.Unconstrained is { } unconstrained)
        {
            await AddAsync("unconstrained", "the same model with no requirements", unconstrained.Outcome);
        }

        int decided = problem.BestConstant();
        Add("constant", $"always {MessageText.Quote(run.Job.Data.Strata.Classes.Names[decided])}", evaluator.CountConstant(decided));
        return baselines;

        async ValueTask AddAsync(string name, string description, FitOutcome fit) =>
            Add(name, description, await evaluator.CountAsync(run.Learners.ModelOf(fit.Parameters), fit));

        void Add(string name, string description, (SplitMetrics Train, SplitMetrics? Test) counts) => baselines.Add(
            new(name, description, counts.Train.Objective(problem.Objective, counts.Test), counts.Train.Requirements(counts.Test)));
    }

    private IEnumerable<Warning> ShortMargin(RequirementResult[] requirements) =>
        Verdict.StatusOf(requirements) == JobStatus.Uncertified && !run.ReachedItsMargin
            ? [new("short-margin",
                "No model was found with all the margin that the certificate needs. Looser bounds or better features may give it.")]
            : [];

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
