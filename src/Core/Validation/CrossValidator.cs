using DistOpt.Core.Kernels;
using DistOpt.Core.Learners;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>
/// Validates a network by its optimism (Efron, 1986). The fit is repeated on each of K folds, and the sums on the rows held out are set
/// against those on the rows fitted. Optimism falls as one over the rows, so a model of all the rows has (K − 1)/K of that difference:
/// <code>validation = training + (held out − fitted)·(K − 1)/K.</code>
/// </summary>
/// <param name="problem">The job, on the training rows.</param>
/// <param name="view">The network on all of them.</param>
/// <param name="folds">They must cover all the rows.</param>
/// <param name="createLearner">Makes the fit on one view of the rows.</param>
/// <param name="modelOf">Builds the model of some parameters.</param>
internal sealed class CrossValidator(
    RateProblem problem, NetworkView view, Folds folds, Func<OracleView, Learner> createLearner, Func<double[], Model> modelOf) : Validator
{
    private readonly double[][] _foldParameters = new double[folds.Count][];
    private readonly double[] _optimism = new double[problem.Sums];
    private int _fold;
    private Learner? _learner;

    public override double Coverage => 1;

    public override bool IsReady => _fold == folds.Count;

    public override async ValueTask StepAsync(bool isLate, IShardExecutor shards, CancellationToken cancellation)
    {
        _learner ??= BeginFold();
        if (_learner.Stop == StopReason.None)
        {
            await (isLate ? _learner.FinishAsync(StopReason.TimeLimit, shards, cancellation) : _learner.StepAsync(shards, cancellation));
            return;
        }

        double[] fitted = await _learner.CountAsync(shards, cancellation);
        var heldOut = new ShardOracle(shards, new FoldView(view, folds, _fold, heldOut: true));
        double[] sums = (await heldOut.AskAsync(new Query(_learner.Parameters), cancellation)).Sums;
        if (problem.Layout.HasAuc)
        {
            // The folds' sums add up, but their AUCs are averaged.
            sums[problem.Layout.Auc] /= folds.Count;
        }

        Vectors.Blend(1, sums, -1.0 / folds.Count, fitted);

        // A fit that diverged says nothing of optimism.
        Vectors.Blend(1, _optimism, (folds.Count - 1.0) / folds.Count, Array.ConvertAll(sums, sum => double.IsFinite(sum) ? sum : 0));
        (_foldParameters[_fold++], _learner) = (_learner.Parameters, null);
    }

    public override ValueTask<double[]> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation)
    {
        double[] sums = [.. trainingSums];
        if (problem.Architecture.Weights.All(weights => !parameters.AsSpan(weights).ContainsAnyExcept(0)))
        {
            // A constant model has fitted nothing.
            return new(sums);
        }

        Vectors.Blend(1, sums, 1, _optimism);
        problem.Layout.Clamp(sums, problem.Counts);
        return new(sums);
    }

    /// <summary>
    /// Each fold's outputs on the rows that it held out. Fits differ in the scale and offset of their outputs, so a fold's are mapped
    /// to give, on the rows that it was fitted to, the model's own mean and deviation.
    /// </summary>
    public override async ValueTask<ScoreSample> SampleAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation)
    {
        int[] all = [.. Enumerable.Range(0, folds.Count)];
        ScoreSample own = await new ScoreSampleTask(modelOf(parameters), folds, all).RunAsync(shards, cancellation);
        var heldOut = new ScoreSample([], [], own.Width);
        foreach (int fold in all.Where(fold => Array.TrueForAll(_foldParameters[fold], value => float.IsFinite((float)value))))
        {
            ScoreSample sample = await new ScoreSampleTask(modelOf(_foldParameters[fold]), folds, all).RunAsync(shards, cancellation);
            ((double[] ownMeans, double ownDeviation), (double[] means, double deviation)) = (Moments(own, fold), Moments(sample, fold));
            float[] mapped = new float[own.Width];
            foreach ((int i, SampledRow row) in sample.Rows.Index().Where(row => row.Item.Fold == fold))
            {
                for (int k = 0; k < mapped.Length; k++)
                {
                    mapped[k] = (float)(ownMeans[k] + (deviation > 0 ? (sample.OutputsOf(i)[k] - means[k]) * ownDeviation / deviation : 0));
                }

                heldOut.Add(row, mapped);
            }
        }

        return heldOut;
    }

    public override GroupRates ValidationRates(GroupRates rates) => rates.Transform(forms => forms.Shifted(_optimism));

    public override void SaveOrLoad(Archive archive)
    {
        _fold = archive.Value("fold", _fold);
        archive.InPlace("optimism", _optimism);
        for (int fold = 0; fold < _fold; fold++)
        {
            _foldParameters[fold] = archive.Values($"parameters{fold}", _foldParameters[fold]);
        }

        if (archive.Value("fitting", _learner is not null))
        {
            archive.Part("learner", _learner ??= BeginFold());
        }
    }

    // Each output's mean, and one deviation for all outputs, over the rows outside a fold.
    private static (double[] Means, double Deviation) Moments(ScoreSample sample, int fold)
    {
        double[] means = new double[sample.Width];
        double squares = 0, count = 0;
        for (int i = 0; i < sample.Rows.Count; i++)
        {
            count += sample.Rows[i].Fold == fold ? 0 : 1;
            for (int k = 0; k < means.Length && sample.Rows[i].Fold != fold; k++)
            {
                double output = sample.OutputsOf(i)[k];
                (means[k], squares) = (means[k] + output, squares + (output * output));
            }
        }

        means = Array.ConvertAll(means, total => total / Math.Max(count, 1));
        return (means, Math.Sqrt(Math.Max((squares / Math.Max(count, 1)) - Vectors.Dot(means, means), 0)));
    }

    private Learner BeginFold() => createLearner(new FoldView(view, folds, _fold, heldOut: false));
}
