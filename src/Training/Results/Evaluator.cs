using DistOpt.Core.Learners;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>Counts models against a job's objective and requirements on each part of its rows, by shard tasks.</summary>
internal sealed class Evaluator(PreparedJob job, IJobShards shards, CancellationToken cancellation)
{
    private readonly SplitMetrics _train = new(job.Problem.Goal, job.Problem.Requirements, []);
    private readonly SplitMetrics? _test = job.Data.Test is { } test
        ? SplitMetrics.Of(new RateCompiler(job.Data.Strata, test.Counts, job.Problem.Layout), job.Spec.Objective, job.Spec.Requirements, [])
        : null;

    private SumLayout Layout => job.Problem.Layout;

    private IShardExecutor Training => shards.Of(job.Data.Train);

    /// <summary>A model's sums over all of a split's rows. Here the AUC is exact, not a mean over shards.</summary>
    public static async ValueTask<double[]> SumsAsync(
        Model model, float[] thresholds, Split split, SumLayout layout, IJobShards shards, CancellationToken cancellation)
    {
        if (split.Counts.TotalRows == 0)
        {
            return new double[layout.Count];
        }

        var task = new EvaluateTask(model, layout.Count, thresholds) { Stop = cancellation };
        double[] sums = await task.RunAsync(shards.Of(split), cancellation);
        if (layout.HasAuc)
        {
            sums[layout.Auc] = await ExactAuc.MeasureAsync(model, shards.Of(split), split.Counts.TotalRows, cancellation);
        }

        return sums;
    }

    /// <summary>The fit has already counted the training rows, so they are counted again only for an exact AUC.</summary>
    public async ValueTask<ModelMetrics> CountAsync(Model model, FitOutcome fit, Validator? validator) => new(
        _train with { Sums = Layout.HasAuc ? await SumsAsync(model, fit.Sums, job.Data.Train) : fit.Sums },
        fit.Validation is { } estimate ? OnHeldOutRows(validator!.Rows, estimate.Sums) : null,
        _test is null ? null : _test with { Sums = await SumsAsync(model, fit.Sums, job.Data.Test!) })
    {
        Estimate = fit.Validation,
    };

    /// <summary>A constant learns nothing, so its training values are its estimate for new rows too.</summary>
    public ModelMetrics CountConstant(int decided) => new(
        _train with { Sums = job.Problem.ConstantSums(decided) },
        _train with { Sums = job.Problem.ConstantSums(decided) },
        _test is null ? null : _test with { Sums = Layout.SumsOf(job.Data.Test!.Counts, _ => decided) });

    /// <summary>The same for a regression's constant, which is a score of zero.</summary>
    public async ValueTask<ModelMetrics> CountConstantAsync()
    {
        var architecture = new Architecture(job.Data.Encoder.Layout.Features, [], Layout.Classes);
        var constant = new Network(architecture, new float[architecture.Parameters]);
        ModelMetrics metrics = await CountAsync(constant, new FitOutcome([], await SumsAsync(constant, [], job.Data.Train), null), null);
        return metrics with { Validation = metrics.Train };
    }

    /// <summary>A fit's outputs on rows that it was not fitted to.</summary>
    public ValueTask<ScoreSample> SampleAsync(Validator validator, FitOutcome fit)
    {
        (Folds folds, Model[] models) = (validator.Rows.Folds, validator.FoldModels(fit.Parameters));
        return ScoreSample.OutOfFoldAsync(folds, fold => models[fold], folds.AllHeldOut, Training, cancellation);
    }

    /// <summary>A fit's outputs on the test rows or, with none, on training rows that it was not fitted to.</summary>
    public ValueTask<ScoreSample> SampleUnseenAsync(LearnerFactory learners, FitOutcome fit) => job.Data.Test is { } test
        ? new ScoreSampleTask(learners.ModelOf(fit.Parameters), RowSelection.All, RowSelection.BucketCount)
            .RunAsync(shards.Of(test), cancellation)
        : SampleAsync(learners.Validator!, fit);

    public ValueTask<double[]> SurveyAsync(LearnerFactory learners, FitOutcome fit) =>
        learners.SurveyAsync(fit.Parameters, Training, cancellation);

    /// <summary>For each requirement, whether the test rows miss it by more than chance.</summary>
    public async ValueTask<bool[]> ContradictionsAsync(SplitMetrics test, Func<Requirement, double> designEffect)
    {
        Split rows = job.Data.Test!;
        if (rows.Counts.TotalRows == 0)
        {
            return new bool[test.Compiled.Count];
        }

        StratumCounts counts =
            RowCountsTask.CountsOf(await new RowCountsTask(RowSelection.All, Layout.Strata).RunAsync(shards.Of(rows), cancellation));
        (var compiler, RateProblem sample) = (new RateCompiler(job.Data.Strata, counts, Layout), job.Problem with { Counts = counts });
        return Outlook.Contradictions(
            [.. job.Spec.Requirements.Select(
                rule => RequirementEstimate.Of(compiler.Compile(rule), test.Sums, sample).Inflated(designEffect(rule)))]);
    }

    /// <summary>A look at the certification rows. Every group that the other rows have is listed, if only as undefined.</summary>
    public async ValueTask<SplitMetrics> CountCertificationRowsAsync(Model model, FitOutcome fit)
    {
        Split split = job.Data.Certification!;
        StratumCounts others = job.Data.Train.Counts;
        if (job.Data.Test is { } test)
        {
            others = others with { Weights = [.. others.Weights.Zip(test.Counts.Weights, (a, b) => a + b)] };
        }

        var compiler = new RateCompiler(job.Data.Strata, split.Counts, Layout, others);
        return SplitMetrics.Of(compiler, job.Spec.Objective, job.Spec.Requirements, await SumsAsync(model, fit.Sums, split)) with
        {
            WithIntervals = true,
        };
    }

    /// <summary>The rates that describe any model's decisions, from sums that were already counted.</summary>
    public RateResult[] UsualRates(ModelMetrics model, Validator? validator)
    {
        string[] names = Layout.Regression is not null ? []
            : Layout.Classes == 2 ? ["positive_rate", "error", "precision", "recall"]
            : ["error", "balanced_accuracy"];
        return Array.ConvertAll(names, name => new RateResult(
            name,
            ValueOf(name, model.Train, job.Data.Train.Counts),
            ValueOf(name, model.Validation, validator?.Rows.Counts),
            ValueOf(name, model.Test, job.Data.Test?.Counts)));

        double? ValueOf(string name, SplitMetrics? metrics, StratumCounts? counts)
        {
            if (metrics is null)
            {
                return null;
            }

            GroupRates rate = new RateCompiler(job.Data.Strata, counts!, Layout).Compile(RequirementParser.ParseQuantity(name), []);
            return (metrics with { Goal = rate }).Value;
        }
    }

    /// <summary>The AUC of a fit's scores for new rows. Folds may scale their scores differently, so each is ranked by itself.</summary>
    public async ValueTask<double?> ValidationAucAsync(Validator validator, FitOutcome fit)
    {
        (Folds folds, Model[] models, List<double> each) = (validator.Rows.Folds, validator.FoldModels(fit.Parameters), []);
        foreach (int fold in folds.Each)
        {
            var task = new ScoreSampleTask(models[fold], folds.HeldOut(fold), folds.Count * folds.Width);
            each.Add((await task.RunAsync(Training, cancellation)).Auc());
        }

        return each.Where(double.IsFinite).Cast<double?>().Average();
    }

    public async ValueTask<double?> TestAucAsync(Model model) =>
        job.Data.Test is { Counts.TotalRows: > 0 and long rows } test
        && await ExactAuc.MeasureAsync(model, shards.Of(test), rows, cancellation) is var auc && double.IsFinite(auc) ? auc : null;

    public ValueTask<Outcome?> OutcomeAsync(LearnerFactory learners, FitOutcome fit) =>
        learners.OutcomeAsync(fit.Parameters, Training, cancellation);

    public ValueTask<ProxyResult[]?> ProxiesAsync(Model model, Model? unconstrained) =>
        ProxyCheck.OfAsync(job, model, unconstrained, shards, cancellation);

    public ValueTask<double[]> ImportancesAsync(Model model) => new ImportanceTask(model).RunAsync(Training, cancellation);

    public async ValueTask<float[]> FeatureMeansAsync()
    {
        double[] means = await new FeatureMeansTask(FeatureSchemas.Of(job.Data.Encoder).FirstSparse).RunAsync(Training, cancellation);

        // Standardised numbers have means of zero but for rounding, which would only clutter the model file.
        return Array.ConvertAll(means, mean => Math.Abs(mean) < 1e-7 ? 0 : (float)mean);
    }

    public ValueTask<Stationarity> StationarityAsync(LearnerFactory learners, FitOutcome fit, int passes) =>
        learners.MeasureStationarityAsync(job.Problem, fit.Parameters, passes, Training, cancellation);

    private SplitMetrics OnHeldOutRows(HeldOutRows rows, double[] sums) =>
        new(rows.Problem.Goal, [.. job.Spec.Requirements.Select(rows.Compile)], sums);

    private ValueTask<double[]> SumsAsync(Model model, double[] trainingSums, Split split) =>
        SumsAsync(model, Layout.ThresholdsIn(trainingSums), split, Layout, shards, cancellation);
}
