using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Regression;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Methods.Auto;

/// <summary>Descends the regularised log loss, or a regression's own, with <see cref="AutoMethod"/>'s step and no requirements.</summary>
internal sealed class LogLossDescent
{
    private const int RowsForMoments = 8192;

    private readonly NetworkProblem _problem;
    private readonly Regularization _regularization;
    private readonly ulong _seed;
    private readonly int _batch;
    private readonly StepRule _rule;
    private readonly double[] _weighting;

    public LogLossDescent(NetworkProblem problem, Regularization regularization, ulong seed)
    {
        (_problem, _regularization, _seed) = (problem, regularization, seed);
        Architecture architecture = problem.Architecture;
        _batch = AutoHyperparameters.BatchFor(architecture, problem.Rows);
        _rule = StepRule.For(architecture, regularization, problem.Rows);
        X = Initialization.For(architecture, seed);
        _weighting = new double[problem.Sums];
        int[] labelled = [.. Enumerable.Range(0, problem.Layout.Strata).Where(problem.Layout.IsLabelled)];
        double total = labelled.Sum(stratum => problem.Rates.Counts.Weights[stratum]);
        foreach (int stratum in labelled)
        {
            RegressionLayout? regression = problem.Layout.Regression;
            int sum = regression?.SumOf(0, stratum) ?? problem.Layout.CrossEntropy(stratum, problem.Layout.Labels[stratum]);
            _weighting[sum] = 1 / (total * (regression?.Loss.Unit ?? 1));
        }
    }

    public double[] X { get; }

    public int Step { get; private set; }

    /// <summary>Steps up to step <paramref name="end"/>, with a size that is constant or falls to zero there.</summary>
    public async ValueTask RunAsync(int end, bool anneal, IOracle oracle, CancellationToken cancellation)
    {
        if (Step == 0)
        {
            Reply survey =
                await oracle.AskAsync(new Query(X, new MiniBatch(RowsForMoments, _seed, -1)) { Survey = Survey.Moments }, cancellation);
            _rule.Prepare(new FeatureMoments(_problem.Architecture.Features, survey.Survey), X);
        }

        for (; Step < end; Step++)
        {
            Reply reply =
                await oracle.AskAsync(new Query(X, new MiniBatch(_batch, _seed, Step)) { Weightings = [_weighting] }, cancellation);
            _regularization.AddGradient(_problem.Architecture, _problem.Rows, X, reply.Gradients[0]);
            double scale = anneal ? Math.Pow(1 - ((double)Step / end), 2) : 1;
            _rule.Move(X, reply.Gradients[0], AutoHyperparameters.FirstStepFor(_problem) * scale);
            if (_problem.Signs.Count > 0)
            {
                _rule.Project(X, _problem.Signs);
            }

            GradientPool.Recycle(reply.Gradients);
        }
    }
}
