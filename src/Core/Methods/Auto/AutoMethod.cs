using DistOpt.Core.Estimators;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Shards;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>
/// The default method: the single loop of Liu and Xu's Algorithm 3.1, made to need no settings. SPIDER tracks the counted
/// rates, a <see cref="AugmentedLagrangian"/> per requirement turns them into weights on the surrogates, and a <see cref="StepRule"/>
/// takes the step. The answer is the best point that a full pass found feasible. See docs/auto.md.
/// </summary>
internal sealed class AutoMethod : Method
{
    private const int RowsForMoments = 8192;
    private const int ChecksPerThresholdSearch = 3;
    private const double RetryStiffening = 4;

    // The sigmoid's slope is at most a quarter of the log loss's.
    private const double SigmoidGain = 4;

    private readonly RateProblem _problem;
    private readonly AutoHyperparameters _hyperparameters;
    private readonly StepRule _rule;
    private readonly AugmentedLagrangian[] _penalties;
    private readonly SpiderEstimator _estimator = new();
    private readonly double[] _previous;
    private readonly double[] _weighting;

    public AutoMethod(RateProblem problem, ulong seed, long? steps = null)
        : this(problem, seed, AutoHyperparameters.For(problem, steps, Regularization.Default))
    {
    }

    public AutoMethod(RateProblem problem, ulong seed, AutoHyperparameters hyperparameters)
        : base(problem, seed, hyperparameters.Steps * hyperparameters.Attempts)
    {
        (_problem, _hyperparameters) = (problem, hyperparameters);
        _rule = StepRule.For(problem.Architecture, hyperparameters.Regularization, problem.Rows);
        _penalties = Array.ConvertAll(problem.Requirements, requirement => new AugmentedLagrangian(requirement, hyperparameters.Batch));
        (_previous, _weighting) = (new double[problem.Dimension], new double[problem.Sums]);
    }

    /// <summary>The step at which the present attempt ends.</summary>
    public override long PlannedSteps => Stop == StopReason.None ? ((Step / _hyperparameters.Steps) + 1) * _hyperparameters.Steps : Step;

    /// <summary>One per requirement: the objective gained per unit by which its bound is loosened.</summary>
    public override double[] Multipliers => Array.ConvertAll(_penalties, penalty => penalty.Price * _problem.Goal.Scale / Steepness);

    // The penalties are weighed against the objective's surrogate, which for a counted rate is steeper than theirs.
    private double Steepness => _problem.Objective.Quantity.Metric is var goal && (goal.IsLoss() || goal == Metric.Auc) ? 1 : SigmoidGain;

    // A feasible point much worse than the last iterate was found early, so the run has not converged.
    private bool HasConverged =>
        Best.IsFeasible && Best.Objective <= CheckedObjective + (0.005 * _problem.Goal.Scale) + (0.02 * Math.Abs(CheckedObjective));

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.InPlace("previous", _previous);
        archive.Part("estimator", _estimator);
        archive.Part("rule", _rule);
        for (int r = 0; r < _penalties.Length; r++)
        {
            archive.Part($"penalty{r}", _penalties[r]);
        }
    }

    protected override async ValueTask AdvanceAsync(IOracle oracle, CancellationToken cancellation)
    {
        if (Step == 0 || (_hyperparameters.RemeasuresMoments(Step) && _problem.Architecture is { IsLinear: true, Outputs: 1 }))
        {
            var sample = new MiniBatch(Math.Max(RowsForMoments, 2 * _hyperparameters.Batch), Seed, -1 - Step);
            Reply survey = await AskAsync(oracle, new Query(X, sample) { Survey = Survey.Moments }, cancellation);
            _rule.Prepare(new FeatureMoments(_problem.Architecture.Features, survey.Survey), X);
        }

        bool anchors = Step % _hyperparameters.Period == 0;
        if (anchors)
        {
            await AnchorAsync(oracle, cancellation);
        }

        // The weights come from the estimate as it stands, so that one round gives the next estimate and the gradient.
        Weigh();
        var query =
            new Query(X, new MiniBatch(_hyperparameters.Batch, Seed, Step))
            {
                Previous = anchors ? null : _previous,
                Weightings = [_weighting],
            };
        Reply reply = await AskAsync(oracle, query, cancellation);
        if (!anchors)
        {
            _estimator.Update(reply);
        }

        X.CopyTo(_previous, 0);
        _hyperparameters.Regularization.AddGradient(_problem.Architecture, _problem.Rows, X, reply.Gradients[0]);
        _rule.Move(X, reply.Gradients[0], _hyperparameters.StepScale(Step));
        if (_problem.Signs.Count > 0)
        {
            _rule.Project(X, _problem.Signs);
        }

        GradientPool.Recycle(reply.Gradients);
        if ((Step + 1) % _hyperparameters.Steps == 0)
        {
            await CheckAsync(oracle, searchThreshold: true, cancellation);
            Stop = HasConverged ? StopReason.Converged : StopReason.None;
            Array.ForEach(_penalties, penalty => penalty.ScalePenalty(RetryStiffening));
        }
    }

    protected override async ValueTask ConcludeAsync(IOracle oracle, CancellationToken cancellation)
    {
        if (Step == 0 || Step % _hyperparameters.Steps != 0)
        {
            await CheckAsync(oracle, searchThreshold: true, cancellation);
        }

        // Giving everyone one answer meets most gaps and caps. It is the last resort, and the result flags it.
        for (int decided = 0; decided < _problem.Layout.Classes; decided++)
        {
            double[] sums = _problem.Layout.SumsOf(_problem.Counts, _ => decided);
            if (_problem.ViolationAt(sums) == 0 && Best.IsBeatenBy(_problem.ObjectiveAt(sums), 0))
            {
                await TryAsync(Initialization.Constant(_problem.Architecture, decided), oracle, cancellation);
            }
        }

        if (BreakEvenThreshold.Suits(_problem) && Best.Point.Length > 0)
        {
            await MoveToBreakEvenAsync(oracle, cancellation);
        }
    }

    // Each pass counts the last shift, which is kept only if the requirements hold as well as before, and finds the next.
    private async ValueTask MoveToBreakEvenAsync(IOracle oracle, CancellationToken cancellation)
    {
        double[] point = Best.Point;
        for (int round = 0; round <= BreakEvenThreshold.Rounds; round++)
        {
            Reply reply = await AskAsync(oracle, new Query(point) { Survey = Survey.Scores }, cancellation);
            double violation = _problem.ViolationAt(reply.Sums);
            if (violation <= Best.Violation)
            {
                Best.Replace(point, _problem.ObjectiveAt(reply.Sums), violation);
            }

            if (BreakEvenThreshold.Find(_problem, reply.Sums, reply.Survey, Best.Violation) is not { } threshold)
            {
                return;
            }

            point = [.. point.AsSpan(..^1), point[^1] - threshold];
        }
    }

    // SPIDER's big batch. In an attempt's second half it is a full pass, and a constraint that it finds violated is tightened.
    private async ValueTask AnchorAsync(IOracle oracle, CancellationToken cancellation)
    {
        if (_hyperparameters.Progress(Step) >= 0.5)
        {
            await CheckAsync(oracle, Step % (ChecksPerThresholdSearch * _hyperparameters.Period) == 0, cancellation);
            Array.ForEach(_penalties, penalty => penalty.AdjustMargin(_estimator.Sums));
        }
        else if (_hyperparameters.Sample < _problem.Rows / 2)
        {
            Anchor(await AskAsync(oracle, new Query(X, new MiniBatch(_hyperparameters.Sample, ~Seed, Step)), cancellation));
        }
        else
        {
            await CheckAsync(oracle, searchThreshold: false, cancellation);
        }
    }

    // A full pass at the iterate, and another at its best threshold if the histograms predict a better point there.
    private async ValueTask CheckAsync(IOracle oracle, bool searchThreshold, CancellationToken cancellation)
    {
        searchThreshold &= ThresholdSearch.Suits(_problem);
        Reply reply = await AskAsync(oracle, new Query(X) { Survey = searchThreshold ? Survey.Scores : Survey.None }, cancellation);
        Anchor(reply);
        Best.Offer(X, CheckedObjective, CheckedViolation);
        if (searchThreshold && ThresholdSearch.Find(_problem, reply.Sums, reply.Survey, Best) is { } threshold)
        {
            await TryAsync([.. X.AsSpan(..^1), X[^1] - threshold], oracle, cancellation);
        }
    }

    private async ValueTask TryAsync(double[] point, IOracle oracle, CancellationToken cancellation)
    {
        Reply reply = await AskAsync(oracle, new Query(point), cancellation);
        Best.Offer(point, _problem.ObjectiveAt(reply.Sums), _problem.ViolationAt(reply.Sums));
    }

    private void Anchor(Reply reply)
    {
        double[] sums = _estimator.Update(reply);
        Observe(sums, _problem.ObjectiveAt(sums), _problem.ViolationAt(sums));
    }

    private void Weigh()
    {
        double smooth = _hyperparameters.SmoothShare(Step);
        Array.Clear(_weighting);
        _problem.Goal.AddTo(_weighting, [(_problem.Objective.Maximize ? -1 : 1) / _problem.Goal.Scale], _estimator.Sums);
        Surrogates.Convexify(_problem.Layout, _weighting, 1 - smooth, SigmoidGain * smooth);
        foreach (AugmentedLagrangian penalty in _penalties)
        {
            penalty.Update(_estimator.Sums, _weighting);
        }
    }
}
