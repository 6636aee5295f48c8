using DistOpt.Core.Estimators;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Penalties;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Methods.Auto;

/// <summary>
/// The default method: the single loop of Liu and Xu's Algorithm 3.1, made to need no settings. SPIDER tracks the counted
/// rates, a <see cref="Lagrangian"/> turns them into weights on the surrogates, and a <see cref="StepRule"/>
/// takes the step. The answer is the best point that a full pass found feasible. See docs/training.md.
/// </summary>
internal sealed class AutoMethod : Method
{
    private const int RowsForMoments = 8192;
    private const int ChecksPerThresholdSearch = 3;
    private const double RetryStiffening = 4;

    // A bound with its margin lies just inside the bound itself. The stiffer penalty takes the load, and so is the one that is met.
    private const double MarginStiffening = 6;

    // Where new rows matter, the answer comes from after this share of an attempt, unless an earlier point is this much better.
    private const double LateProgress = 0.9;
    private const double EarlyHandicap = 0.1;

    // A shift of the scores moves their AUC only by this much rounding.
    private const double AucResolution = 2e-4;

    // The sigmoid's slope is at most a quarter of the log loss's.
    private const double SigmoidGain = 4;

    private readonly RateProblem _problem;
    private readonly NetworkProblem _network;
    private readonly AutoHyperparameters _hyperparameters;
    private readonly StepRule[] _rules;
    private readonly bool _aimsAtNewRows;
    private readonly Lagrangian _lagrangian;
    private readonly SpiderEstimator _estimator = new();
    private readonly double[] _previous;
    private readonly double[] _weighting;

    public AutoMethod(NetworkProblem problem, ulong seed, long? steps = null)
        : this(problem, null, seed, AutoHyperparameters.For(problem, steps, Regularization.Default))
    {
    }

    /// <param name="problem">The job, on the training rows.</param>
    /// <param name="aim">With one, the oracle must validate each full pass.</param>
    /// <param name="seed">The key of the batches.</param>
    /// <param name="hyperparameters">How much work to do.</param>
    public AutoMethod(NetworkProblem problem, NewRowAim? aim, ulong seed, AutoHyperparameters hyperparameters)
        : base(problem, seed, hyperparameters.Steps * hyperparameters.Attempts)
    {
        (_problem, _network, _hyperparameters) = (problem.Rates, problem, hyperparameters);
        _rules = [.. Enumerable.Range(0, problem.Copies)
            .Select(_ => StepRule.For(problem.Architecture, hyperparameters.Regularization, problem.Rows))];
        _aimsAtNewRows = aim is not null;

        // The penalties are weighed against the objective's surrogate, which for a counted rate is steeper than theirs.
        double steepness = _problem.Objective.Quantity.Metric is var goal && (goal.IsLoss() || goal == Metric.Auc) ? 1 : SigmoidGain;
        _lagrangian = new Lagrangian(_problem, aim, rule => Stiffness.ForGradientSteps(rule, hyperparameters.Batch), steepness);
        _lagrangian.ScalePenaltiesForNewRows(MarginStiffening);
        (_previous, _weighting) = (new double[problem.Dimension], new double[problem.Sums]);
    }

    /// <summary>The step at which the present attempt ends.</summary>
    public override long PlannedSteps => Stop == StopReason.None ? ((Step / _hyperparameters.Steps) + 1) * _hyperparameters.Steps : Step;

    /// <summary>One per requirement: the objective gained per unit by which its bound is loosened.</summary>
    public override double[] Multipliers => _lagrangian.Prices;

    // A feasible point much worse than the last iterate was found early, so the run has not converged.
    private bool HasConverged =>
        Best.IsFeasible && Best.Objective <= CheckedObjective + (0.005 * _problem.Goal.Scale) + (0.02 * Math.Abs(CheckedObjective));

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.InPlace("previous", _previous);
        archive.Part("estimator", _estimator);
        archive.Part("lagrangian", _lagrangian);
        for (int copy = 0; copy < _rules.Length; copy++)
        {
            archive.Part($"rule{copy}", _rules[copy]);
        }
    }

    protected override async ValueTask AdvanceAsync()
    {
        if (Step == 0 || (_hyperparameters.RemeasuresMoments(Step) && _network.Architecture is { IsLinear: true, Outputs: 1 }))
        {
            var sample = new MiniBatch(Math.Max(RowsForMoments, 2 * _hyperparameters.Batch), Seed, -1 - Step);
            Reply survey = await AskAsync(new Query(X, sample) { Survey = Survey.Moments });
            for (int copy = 0; copy < _rules.Length; copy++)
            {
                _rules[copy].Prepare(new FeatureMoments(_network.Architecture.Features, survey.Survey), X.AsSpan(PlaceOf(copy)));
            }
        }

        bool anchors = Step % _hyperparameters.Period == 0;
        if (anchors)
        {
            await AnchorAsync();
        }

        // The weights come from the estimate as it stands, so that one round gives the next estimate and the gradient.
        Weigh();
        var query =
            new Query(X, new MiniBatch(_hyperparameters.Batch, Seed, Step))
            {
                Previous = anchors ? null : _previous,
                Weightings = [_weighting],
            };
        Reply reply = await AskAsync(query);
        if (!anchors)
        {
            _estimator.Update(reply);
        }

        X.CopyTo(_previous, 0);
        Move(reply.Gradients[0]);
        GradientPool.Recycle(reply.Gradients);
        if ((Step + 1) % _hyperparameters.Steps == 0)
        {
            await CheckAsync(searchThreshold: true, isLate: true);
            Stop = HasConverged ? StopReason.Converged : StopReason.None;
            _lagrangian.ScalePenalties(RetryStiffening);
        }
    }

    protected override async ValueTask ConcludeAsync()
    {
        if (Step == 0 || Step % _hyperparameters.Steps != 0)
        {
            await CheckAsync(searchThreshold: true, isLate: true);
        }

        // Giving everyone one answer meets most gaps and caps. It is the last resort, and the result flags it.
        for (int decided = 0; _problem.Layout.Regression is null && decided < _problem.Layout.Classes; decided++)
        {
            double[] sums = _problem.ConstantSums(decided);
            if (_problem.ViolationAt(sums) == 0 && Best.IsBeatenBy(_problem.ObjectiveAt(sums), 0))
            {
                await TryAsync(_network.Repeat(Initialization.Constant(_network.Architecture, decided)), isLate: true);
            }
        }

        if (_problem.Layout.Regression is not null && !Best.IsFeasible)
        {
            await TryAsync(new double[X.Length], isLate: true);
        }

        if (BreakEvenThreshold.Suits(_problem) && Best.Point.Length > 0)
        {
            await MoveToBreakEvenAsync();
        }
    }

    // Each pass counts the last shift, which is kept only if the requirements hold as surely as before, and finds the next.
    private async ValueTask MoveToBreakEvenAsync()
    {
        double[] point = Best.Point;
        for (int round = 0; round <= BreakEvenThreshold.Rounds; round++)
        {
            Reply reply = await AskAsync(new Query(point) { Survey = Survey.Scores, IsValidated = true });
            _lagrangian.Observe(reply.Sums, reply.Validation);
            if (Allows(reply.Sums))
            {
                Best.Replace(point, Best.Objective, _problem.ViolationAt(reply.Sums));
            }

            if (BreakEvenThreshold.Find(_problem, reply.Sums, reply.Survey, Allows) is not { } threshold)
            {
                return;
            }

            point = Shifted(point, threshold);

            bool Allows(double[] sums) => _problem.ViolationAt(sums) <= Best.Violation
                && _lagrangian.MeritNear(sums, reply.Validation, double.PositiveInfinity) <= Best.Objective + AucResolution;
        }
    }

    // SPIDER's big batch. In an attempt's second half it is a full pass, and a constraint that it finds violated is tightened.
    private async ValueTask AnchorAsync()
    {
        if (_hyperparameters.Progress(Step) >= 0.5)
        {
            bool searches = Step % (ChecksPerThresholdSearch * _hyperparameters.Period) == 0;
            await CheckAsync(searches, _hyperparameters.Progress(Step) >= LateProgress);
            _lagrangian.TightenMissedBounds(_estimator.Sums);
        }
        else if (_hyperparameters.Sample < _problem.Rows / 2)
        {
            Anchor(await AskAsync(new Query(X, new MiniBatch(_hyperparameters.Sample, ~Seed, Step))));
        }
        else
        {
            await CheckAsync(searchThreshold: false, isLate: false);
        }
    }

    // A full pass at the iterate, and another at its best threshold if the histograms predict a better point there.
    private async ValueTask CheckAsync(bool searchThreshold, bool isLate)
    {
        searchThreshold &= ThresholdSearch.Suits(_problem);
        bool validates =
            (isLate && Step % _hyperparameters.Period != 0) || Step / _hyperparameters.Period % _hyperparameters.ChecksPerValidation == 0;
        var query = new Query(X) { Survey = searchThreshold ? Survey.Scores : Survey.None, IsValidated = validates };
        Reply reply = await AskAsync(query);
        Anchor(reply);
        Best.Offer(X, Ranked(CheckedObjective, isLate && validates), CheckedViolation);

        // A gap wavers as the threshold moves, and the threshold that makes it look best on these rows would not on others.
        searchThreshold &= !_aimsAtNewRows || !Best.IsFeasible || (isLate && !_problem.Requirements.Any(rule => rule.Rates.Count > 1));
        Func<double[], double, double> merit = (sums, toBeat) => Ranked(_lagrangian.MeritNear(sums, reply.Validation, toBeat), isLate);
        if (searchThreshold && ThresholdSearch.Find(_problem, reply.Sums, reply.Survey, Best, merit) is { } threshold)
        {
            await TryAsync(Shifted(X, threshold), isLate);
        }
    }

    private async ValueTask TryAsync(double[] point, bool isLate)
    {
        Reply reply = await AskAsync(new Query(point) { IsValidated = true });
        Best.Offer(point, Ranked(_lagrangian.Merit(reply.Sums, reply.Validation), isLate), _problem.ViolationAt(reply.Sums));
    }

    // The best of many scattered points owes much to luck, which new rows will not share. So an early one is only a last resort.
    private double Ranked(double merit, bool isLate) => _aimsAtNewRows && !isLate ? merit + (EarlyHandicap * Math.Abs(merit)) : merit;

    private Range PlaceOf(int copy) => (copy * _network.Architecture.Parameters)..((copy + 1) * _network.Architecture.Parameters);

    private double[] Shifted(double[] point, double threshold) =>
        [.. point.Select((value, i) => (i + 1) % _network.Architecture.Parameters == 0 ? value - threshold : value)];

    private void Move(double[] gradients)
    {
        for (int copy = 0; copy < _rules.Length; copy++)
        {
            Span<double> x = X.AsSpan(PlaceOf(copy)), gradient = gradients.AsSpan(PlaceOf(copy));
            _hyperparameters.Regularization.AddGradient(_network.Architecture, _problem.Rows, x, gradient);
            _rules[copy].Move(x, gradient, _hyperparameters.StepScale(Step));
            if (_network.Signs.Count > 0)
            {
                _rules[copy].Project(x, _network.Signs);
            }
        }
    }

    private void Anchor(Reply reply)
    {
        double[] sums = _estimator.Update(reply);
        Observe(sums, _lagrangian.Observe(sums, reply.Validation), _problem.ViolationAt(sums));
    }

    private void Weigh()
    {
        double smooth = _hyperparameters.SmoothShare(Step);
        Array.Clear(_weighting);
        _problem.AddObjective(_weighting, 1, _estimator.Sums);
        Surrogates.Convexify(_problem.Layout, _weighting, 1 - smooth, SigmoidGain * smooth);
        _lagrangian.Update(_estimator.Sums, _weighting, _weighting);
    }
}
