using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>
/// Chooses a network's regularisation by the log loss on held-out rows, one trial in a step. On a linear model it raises the L2 weight
/// of rare features until that hurts, and then the general one while that helps. For a perceptron it then finds where to stop.
/// </summary>
internal sealed class RegularizationSearch(NetworkProblem problem, Folds folds, ulong seed) : ICheckpointable
{
    // With this many rows of the rarest class for each parameter, there is little to overfit.
    private const int AmpleRowsPerParameter = 50;

    // A feature of this many rows gets half the extra L2 weight of the very rarest.
    private const double RowsOfARareFeature = 60;

    private const int MostRowsToTryAllFolds = 8000;
    private const int TrialSteps = 250;
    private const double FirstRareDecay = 12;
    private const double Growth = 4;
    private const double MostDecay = 1e4;

    // A trial must lower the loss by this share to count, which is more than its own noise.
    private const double LeastImprovement = 3e-4;

    // Rare features let a fit meet a bound by memorising rows, so they are shrunk further even if the loss rises by this share.
    private const double ToleratedForRareFeatures = 4e-3;

    private const int FirstStop = 16;
    private const int LastStop = 700;

    private readonly Architecture _linear = new(problem.Architecture.Features, [], problem.Layout.Classes);
    private Stage _stage = HasAmpleRows(problem.Rates, problem.Architecture) ? Stage.Done : Stage.Start;
    private double[] _counts = [];
    private double _decay = Regularization.Default.Decay;
    private double _rareDecay;
    private double _loss;
    private double _leastLoss;
    private int _earlyStop;

    private enum Stage
    {
        Start,
        RareDecay,
        Decay,
        EarlyStop,
        Done,
    }

    public bool IsFinished => _stage == Stage.Done;

    public Regularization Best => With(_decay, _rareDecay) with { EarlyStop = _earlyStop > 0 ? _earlyStop : null };

    /// <summary>The rows that compare two fits: those of all the folds, or on a large table of the first.</summary>
    public RowSelection TriedRows => problem.Rows > MostRowsToTryAllFolds ? folds.HeldOut(0) : folds.AllHeldOut;

    private Stage AfterDecay => problem.Architecture.IsLinear ? Stage.Done : Stage.EarlyStop;

    public static bool HasAmpleRows(RateProblem problem, Architecture architecture) =>
        problem.RowsOfRarestClass >= (double)AmpleRowsPerParameter * architecture.Parameters / architecture.Outputs;

    public void Stop() => _stage = Stage.Done;

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        switch (_stage)
        {
            case Stage.Start when HasAmpleRows(problem.Rates, _linear):
                _stage = AfterDecay;
                break;
            case Stage.Start:
                _counts = await new FeatureCountsTask(_linear.Features).RunAsync(shards, cancellation);
                _loss = _leastLoss = await LossAsync(Best, shards, cancellation);
                _stage = Array.Exists(_counts, count => count is > 0 and < RowsOfARareFeature) ? Stage.RareDecay : Stage.Decay;
                break;
            case Stage.RareDecay:
                double stronger = Math.Max(Growth * _rareDecay, FirstRareDecay), tolerated = (1 + ToleratedForRareFeatures) * _leastLoss;
                _stage = await TryAsync(_decay, stronger, tolerated, shards, cancellation) ? _stage : Stage.Decay;
                break;
            case Stage.Decay:
                double improved = (1 - LeastImprovement) * _loss;
                _stage = await TryAsync(Growth * _decay, _rareDecay, improved, shards, cancellation) ? _stage : AfterDecay;
                break;
            case Stage.EarlyStop:
                _earlyStop = await FindEarlyStopAsync(shards, cancellation);
                _stage = Stage.Done;
                break;
        }
    }

    /// <summary>The parameters that minimise the log loss on a fold's rows, with the regularisation chosen.</summary>
    public async ValueTask<double[]> FitAsync(int fold, IShardExecutor shards, CancellationToken cancellation)
    {
        var descent = new LogLossDescent(problem, Best, seed);
        long steps = problem.Architecture.IsLinear ? TrialSteps : 3 * (Best.EarlyStop ?? LastStop);
        await descent.RunAsync((int)steps, anneal: true, OracleOf(problem.Architecture, fold, shards), cancellation);
        return descent.X;
    }

    public void SaveOrLoad(Archive archive)
    {
        _stage = archive.Value("stage", _stage);
        _counts = archive.Values("counts", _counts);
        _decay = archive.Value("decay", _decay);
        _rareDecay = archive.Value("rareDecay", _rareDecay);
        _loss = archive.Value("loss", _loss);
        _leastLoss = archive.Value("leastLoss", _leastLoss);
        _earlyStop = archive.Value("earlyStop", _earlyStop);
    }

    // Dense features have a count of zero, and no extra weight.
    private Regularization With(double decay, double rareDecay) => new(decay)
    {
        FeatureDecays = rareDecay == 0
            ? []
            : Array.ConvertAll(_counts, count => count == 0 ? 0 : rareDecay / (1 + Math.Pow(count / RowsOfARareFeature, 4))),
    };

    // Keeps the weights if their loss is under the one to beat.
    private async ValueTask<bool> TryAsync(
        double decay, double rareDecay, double toBeat, IShardExecutor shards, CancellationToken cancellation)
    {
        double loss = Math.Max(decay, rareDecay) > MostDecay ? double.NaN : await LossAsync(With(decay, rareDecay), shards, cancellation);
        if (!(loss < toBeat))
        {
            return false;
        }

        (_decay, _rareDecay, _loss, _leastLoss) = (decay, rareDecay, loss, Math.Min(loss, _leastLoss));
        return true;
    }

    private ValueTask<double> LossAsync(Regularization regularization, IShardExecutor shards, CancellationToken cancellation) =>
        ContinueAsync(Begin(_linear, regularization), _linear, TrialSteps, shards, cancellation);

    // Zero if the loss was still falling at the last look.
    private async ValueTask<int> FindEarlyStopAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        LogLossDescent[] descents = Begin(problem.Architecture, Best);
        (int Steps, double Loss) best = (FirstStop, double.PositiveInfinity);
        for (int steps = FirstStop; steps <= LastStop; steps += steps / 3)
        {
            double loss = await ContinueAsync(descents, problem.Architecture, steps, shards, cancellation);
            best = loss < best.Loss ? (steps, loss) : best;
            if (steps >= 3 * best.Steps)
            {
                break;
            }
        }

        return best.Steps + (best.Steps / 3) > LastStop ? 0 : best.Steps;
    }

    private LogLossDescent[] Begin(Architecture architecture, Regularization regularization) =>
        [.. TriedRows.EachBucket.Select(folds.FoldOf).Distinct()
            .Select(_ => new LogLossDescent(new NetworkProblem(problem.Rates, architecture), regularization, seed))];

    private ShardOracle OracleOf(Architecture architecture, int fold, IShardExecutor shards) =>
        new(shards, new NetworkView(architecture, problem.Layout.Strata, problem.Sums, folds.Fitted(fold) with { IsScaled = true }));

    // Takes each fold's descent up to a step, and returns the loss on the rows that they hold out.
    private async ValueTask<double> ContinueAsync(
        LogLossDescent[] descents, Architecture architecture, int steps, IShardExecutor shards, CancellationToken cancellation)
    {
        foreach ((int fold, LogLossDescent descent) in descents.Index())
        {
            await descent.RunAsync(steps, anneal: architecture.IsLinear, OracleOf(architecture, fold, shards), cancellation);
        }

        return (await ScoreSample.OutOfFoldAsync(folds, ModelOf, TriedRows, shards, cancellation)).LogLoss();

        Model ModelOf(int fold) => new Network(architecture, Array.ConvertAll(descents[fold].X, value => (float)value));
    }
}
