using System.Reflection;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Diagnosis;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>A finished job's model, and all that is known of it. The verdict comes from counts alone.</summary>
internal sealed record ResultBuilder(StoredModel Model, JobResult Result)
{
    private const int FeaturesListed = 12;

    public static string Version { get; } =
        typeof(ResultBuilder).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion ?? "";

    public static ResultBuilder Of(JobRun run)
    {
        (PreparedJob job, Fit chosen) = (run.Job, run.Chosen);
        (JobSpec spec, Dataset data, RateProblem problem) = (job.Spec, job.Data, job.Problem);
        float[] parameters = Array.ConvertAll(job.ParametersOf(chosen), value => (float)value);
        if (!Array.TrueForAll(parameters, float.IsFinite))
        {
            throw new InputException(
                $"Method {spec.Method.Name} diverged before it found a model. Give it a smaller step, or use method: auto.");
        }

        using var evaluator = new Evaluator(job);
        (SplitMetrics train, SplitMetrics? test) = evaluator.Count(chosen);
        RequirementResult[] requirements = Assess(run, evaluator, train, test);
        var network = new Network(problem.Architecture, parameters);
        Stationarity? stationarity = MeasureStationarity(job, chosen.Method.Answer);
        JobResult result = run.Snapshot() with
        {
            Status = Verdict.StatusOf(requirements),
            Phase = null,
            Stop = run.Constrained.Method.Stop,
            Violation = problem.ViolationAt(train.Sums),
            Stationarity = stationarity?.Value,
            Multipliers = stationarity?.Multipliers,
            Objective = train.Objective(spec.Objective, test),
            Requirements = requirements,
            Clash = Conflicts.Of(run, requirements),
            Baselines = [.. Baselines(run, evaluator)],
            Features = StrongestFeatures(job, network),
            Data = Summarize(data) with { Weight = spec.Data.Weight },
            Version = Version,
            Job = run.IsPartOfSweep ? null : Recipe(job),
            CodedWarnings =
            [
                .. data.Warnings,
                .. ResultWarnings.Undefined(train, "training"),
                .. test is null ? [] : ResultWarnings.Undefined(test, "test"),
                .. ResultWarnings.SmallGroups(train, data.Strata).Distinct(),
                .. ResultWarnings.MissedOnTest(requirements),
                .. ResultWarnings.NearlyConstant(train, data.Strata, data.Train.Counts, problem.Layout),
                .. EarlyStop(run.Constrained.Method),
                .. ShortMargin(run, requirements),
            ],
        };
        var model = new StoredModel(
            data.Encoder, network, data.Label, data.Strata.Classes, spec.Data.Weight, spec.Objective, spec.Requirements);
        return new(model, result);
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

        return JsonElement.Parse(JobFile.ToJson(job.Spec with { Data = data }));

        IReadOnlyList<string> Names(string role, IReadOnlyList<string> given) =>
            job.Data.Files.Where(file => file.Role == role).Select(file => file.Name).ToArray() is [_, ..] names ? names : given;
    }

    private static RequirementResult[] Assess(JobRun run, Evaluator evaluator, SplitMetrics train, SplitMetrics? test)
    {
        bool counted = run.Job.Spec.Data.Weight is null;
        RequirementResult[] found =
            (train with { WithIntervals = counted }).Requirements(test is null ? null : test with { WithIntervals = counted });
        found = [.. found.Zip(ShadowPrices.Of(run), (rule, price) => rule with { Price = rule.Train!.Met ? price : null })];
        if (run.Job is not { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            return found;
        }

        SplitMetrics unseen = evaluator.CountCertificationRows(run.Chosen, rows);
        return [.. Certificates.Of(unseen, confidence, Certification.Share)
            .Select((certificate, r) => found[r] with { Certification = unseen.Measure(r), Certificate = certificate })];
    }

    private static Stationarity? MeasureStationarity(PreparedJob job, double[] answer)
    {
        if (job.Spec.StationarityPasses is not { } passes)
        {
            return null;
        }

        // Local shards answer at once, so nothing is waited for.
        using OpenSplit rows = job.OpenTrainingRows();
        return Stationarity.MeasureAsync(job.Problem, rows, answer, passes).AsTask().GetAwaiter().GetResult();
    }

    private static FeatureResult[] StrongestFeatures(PreparedJob job, Network network)
    {
        using MappedShard shard = job.Data.Train.Open(0);
        double[] influences = FeatureImportance.Of(network, shard.Rows.Features);
        IReadOnlyList<string>? classes = FeatureImportance.IsSigned(network.Architecture) ? job.Data.Strata.Classes.Names : null;
        return [.. Enumerable.Range(0, influences.Length)
            .Where(feature => influences[feature] != 0)
            .OrderByDescending(feature => Math.Abs(influences[feature])).Take(FeaturesListed)
            .Select(feature => new FeatureResult(
                job.Data.Encoder.FeatureName(feature), Math.Abs(influences[feature]), classes?[influences[feature] > 0 ? 1 : 0]))];
    }

    private static IEnumerable<BaselineResult> Baselines(JobRun run, Evaluator evaluator)
    {
        RateProblem problem = run.Job.Problem;
        if (run.Constrained != run.Stated && run.Chosen != run.Stated)
        {
            yield return Baseline(
                "uncertified", "the same requirements with no margin for the certificate", evaluator.Count(run.Stated));
        }

        if (run.Unconstrained is { } unconstrained)
        {
            yield return Baseline("unconstrained", "the same model with no requirements", evaluator.Count(unconstrained));
        }

        // The best constant that meets the requirements, else the nearest to meeting them.
        int decided = Enumerable.Range(0, problem.Layout.Classes).MinBy(k =>
        {
            double[] sums = problem.Layout.SumsOf(problem.Counts, _ => k);
            return (problem.ViolationAt(sums), problem.ObjectiveAt(sums));
        });
        yield return Baseline(
            "constant", $"always {MessageText.Quote(run.Job.Data.Strata.Classes.Names[decided])}", evaluator.CountConstant(decided));

        BaselineResult Baseline(string name, string description, (SplitMetrics Train, SplitMetrics? Test) counts) =>
            new(name, description, counts.Train.Objective(problem.Objective, counts.Test), counts.Train.Requirements(counts.Test));
    }

    private static IEnumerable<Warning> ShortMargin(JobRun run, RequirementResult[] requirements) =>
        Verdict.StatusOf(requirements) == JobStatus.Uncertified && !run.ReachedItsMargin
            ? [new("short-margin", "No model was found with all the margin that the certificate needs. Looser bounds or better features may give it.")]
            : [];

    private static IEnumerable<Warning> EarlyStop(Method method) => method.Stop switch
    {
        StopReason.TimeLimit =>
            [new("time-limit", $"The time limit stopped the fit after {MessageText.Count(method.Step, "step")}, so another run may give another model.")],
        StopReason.Diverged =>
            [new("diverged", $"The method diverged at step {method.Step}; this is the best model before that. A smaller step may help.")],
        _ => [],
    };
}
