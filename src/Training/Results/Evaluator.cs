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
        Model model, Split split, SumLayout layout, IJobShards shards, CancellationToken cancellation)
    {
        if (split.Counts.TotalRows == 0)
        {
            return new double[layout.Count];
        }

        double[] sums = await new EvaluateTask(model, layout.Count).RunAsync(shards.Of(split), cancellation);
        if (layout.HasAuc)
        {
            sums[layout.Auc] = await ExactAuc.MeasureAsync(model, shards.Of(split), split.Counts.TotalRows, cancellation);
        }

        return sums;
    }

    /// <summary>The fit has already counted the training rows, so they are counted again only for an exact AUC.</summary>
    public async ValueTask<(SplitMetrics Train, SplitMetrics? Test)> CountAsync(Model model, FitOutcome fit) => (
        _train with { Sums = Layout.HasAuc ? await SumsAsync(model, job.Data.Train) : fit.Sums },
        _test is null ? null : _test with { Sums = await SumsAsync(model, job.Data.Test!) });

    public (SplitMetrics Train, SplitMetrics? Test) CountConstant(int decided) => (
        _train with { Sums = Layout.SumsOf(job.Data.Train.Counts, _ => decided) },
        _test is null ? null : _test with { Sums = Layout.SumsOf(job.Data.Test!.Counts, _ => decided) });

    /// <summary>The one look at the certification rows. Every group that the other rows have is listed, if only as undefined.</summary>
    public async ValueTask<SplitMetrics> CountCertificationRowsAsync(Model model, Split split)
    {
        StratumCounts others = job.Data.Train.Counts;
        if (job.Data.Test is { } test)
        {
            others = others with { Rows = [.. others.Rows.Zip(test.Counts.Rows, (a, b) => a + b)] };
        }

        var compiler = new RateCompiler(job.Data.Strata, split.Counts, Layout, others);
        return SplitMetrics.Of(compiler, job.Spec.Objective, job.Spec.Requirements, await SumsAsync(model, split)) with
        {
            WithIntervals = true,
        };
    }

    /// <summary>The rates that describe any model's decisions, from sums that were already counted.</summary>
    public RateResult[] UsualRates(SplitMetrics train, SplitMetrics? validation, SplitMetrics? test)
    {
        string[] names = Layout.Classes == 2 ? ["positive_rate", "error", "precision", "recall"] : ["error", "balanced_accuracy"];
        return Array.ConvertAll(names, name => new RateResult(
            name, ValueOf(name, train, job.Data.Train), ValueOf(name, validation, job.Data.Train), ValueOf(name, test, job.Data.Test)));

        double? ValueOf(string name, SplitMetrics? metrics, Split? split)
        {
            if (metrics is null || split is null)
            {
                return null;
            }

            GroupRates rate = new RateCompiler(job.Data.Strata, split.Counts, Layout).Compile(RequirementParser.ParseQuantity(name), []);
            return (metrics with { Goal = rate }).Value;
        }
    }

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
        learners.MeasureStationarityAsync(job.Problem.Requirements, fit.Parameters, passes, Training, cancellation);

    public async ValueTask<SplitMetrics?> ValidateAsync(Validator? validator, FitOutcome fit) =>
        validator is null ? null : _train with { Sums = await validator.EstimateAsync(fit.Parameters, fit.Sums, Training, cancellation) };

    public async ValueTask<ScoreSample?> SampleValidationScoresAsync(Validator? validator, FitOutcome fit) =>
        validator is null ? null : await validator.SampleAsync(fit.Parameters, Training, cancellation);

    private ValueTask<double[]> SumsAsync(Model model, Split split) => SumsAsync(model, split, Layout, shards, cancellation);
}
