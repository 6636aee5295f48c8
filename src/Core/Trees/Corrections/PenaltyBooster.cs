using DistOpt.Core.Kernels;
using DistOpt.Core.Penalties;
using DistOpt.Core.Rates;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Stages;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Corrections;

/// <summary>
/// The single-loop penalty method (Liu and Xu, 2025) with a tree as its step. In each round the shards count the decisions, the
/// <see cref="Lagrangian"/> updates its multipliers, and each fold grows one tree on its gradient: see <see cref="CorrectionRows"/>.
/// The multipliers for new rows follow out-of-fold counts, so they never see memorised rows. A round in which only the label's costs
/// change moves the intercepts and grows nothing. See docs/training.md.
/// </summary>
internal sealed class PenaltyBooster : ICheckpointable
{
    // These rounds find the threshold that the objective and the plain bounds call for, before any tree is grown around it.
    private const int ThresholdRounds = 40;

    // After them, progress is looked at this often, and at least and at most so many times.
    private const int Period = 8;
    private const int LeastRounds = ThresholdRounds + (3 * Period);
    private const int UsualRounds = ThresholdRounds + (12 * Period);

    // Better trees meet the same bounds with smaller multipliers. It stops once those have changed by less than this share in a period.
    private const double SettledChange = 0.06;

    // While the training rows miss a bound, it goes on.
    private const int MostRounds = UsualRounds + 160;

    // No class's gain counts for less than this share of the greatest.
    private const double LeastGain = 1e-4;

    // An intercept moves this share of the way to its goal in a round, and by at most the same, as slowly as the trees answer.
    private const double InterceptRate = 0.15;

    // A sigmoid is flat on rows far from the threshold. If those must change too, the surrogate turns convex over this many rounds.
    private const double RoundsToConvex = 100;

    private readonly RateProblem _problem;
    private readonly BoostingPlan _plan;
    private readonly StageBlend _uncorrected;
    private readonly double[] _weights;
    private readonly Forest _forest;
    private readonly Lagrangian _lagrangian;
    private float[] _intercepts;
    private float[] _bestIntercepts;
    private double[] _earlierPrices = [];
    private Incumbent _best = new(0, double.PositiveInfinity);

    /// <param name="problem">The job, on the training rows.</param>
    /// <param name="aim">Null where only the training rows matter.</param>
    /// <param name="plan">The correction's trees.</param>
    /// <param name="uncorrected">The stages that it corrects.</param>
    /// <param name="weights">Their weights.</param>
    public PenaltyBooster(RateProblem problem, NewRowAim? aim, BoostingPlan plan, StageBlend uncorrected, double[] weights)
    {
        (_problem, _plan, _uncorrected, _weights, _forest) = (problem, plan, uncorrected, weights, new Forest(plan));
        _lagrangian = new Lagrangian(problem, aim, rule => Stiffness.ForTrees(rule, TotalWeight), steepness: 1);
        (_intercepts, _bestIntercepts) = (new float[Outputs], new float[Outputs]);

        // A regression has no threshold to find.
        Round = problem.Layout.Regression is null ? 0 : ThresholdRounds;
    }

    public int Round { get; private set; }

    public int PlannedRounds => IsFinished ? Round : Round <= UsualRounds ? UsualRounds : MostRounds;

    public bool IsFinished { get; private set; }

    /// <summary>The training sums at the latest round; empty before the first.</summary>
    public double[] Sums { get; private set; } = [];

    public double[] Prices => _lagrangian.Prices;

    /// <summary>The best round's intercept of two classes. Those of more classes are in its correction.</summary>
    public double Intercept => Outputs == 1 ? _bestIntercepts[0] : 0;

    private int Outputs => _plan.Members.Length / _plan.Folds.Count;

    private double TotalWeight => _problem.Counts.Weights.Sum();

    private CorrectionState State => new(_uncorrected.Scoring.Key, _weights, _plan.Key, _forest.Count);

    /// <summary>Whether a threshold on the label's probability, or on the other estimates, may not be the best rule.</summary>
    public static bool IsNeededFor(RateProblem problem) =>
        problem.Layout.Classes > 2 || problem.Objective.Quantity.Slice.Count > 0
        || problem.Requirements.Any(rule => rule.Requirement.Quantity.Metric == Metric.MeanChange)
        || problem.Requirements.Any(rule => rule.Requirement.Aggregate != Aggregate.Overall || rule.Requirement.Quantity.Slice.Count > 0);

    /// <summary>The best round's trees; null if they add nothing.</summary>
    public Stage? Correction()
    {
        Ensemble[] members = _forest.First(_best.Trees);
        return _best.Trees == 0 && (Outputs == 1 || !_bestIntercepts.AsSpan().ContainsAnyExcept(0))
            ? null
            : new Stage(_plan.Folds, [.. _bestIntercepts.Select(Ensemble[] (intercept, k) =>
                [.. _plan.Folds.Each.Select(fold => members[(fold * Outputs) + k] with { Bias = Outputs == 1 ? 0 : intercept })])]);
    }

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        if (Sums is [])
        {
            await Restart().RunAsync(shards, cancellation);
        }

        double[] counted = await Request(new RowCosts(_intercepts, [], [])).RunAsync(shards, cancellation);
        (Sums, var validation) = (counted[.._problem.Sums], new ValidationEstimate(counted[_problem.Sums..]));
        _lagrangian.Observe(Sums, validation);

        // The answer is the last round that is as near to the bounds as any. The best of many rounds would owe much to luck.
        if (_problem.ViolationAt(Sums) is var violation && (violation <= _best.Violation || Round <= LeastRounds - Period))
        {
            (_best, _bestIntercepts) = (new Incumbent(_forest.Count, violation), _intercepts);
        }

        if (Round >= LeastRounds - Period)
        {
            _lagrangian.TightenMissedBounds(Sums);
        }

        IsFinished = Round % Period == 0 && HasSettled();
        if (IsFinished)
        {
            return;
        }

        RowCosts costs = _problem.Layout.Regression is { } regression ? Weigh(regression.Loss) : Weigh();
        if (++Round > ThresholdRounds
            && (costs.OfTraining.AsSpan().ContainsAnyExcept(0) || costs.OfValidation.AsSpan().ContainsAnyExcept(0)))
        {
            CorrectionTask differentiate = Request(costs);
            await differentiate.RunAsync(shards, cancellation);
            _forest.Add(await _forest.GrowAsync(() => new TaskSequence(Restart(), differentiate), dispersion: 1, shards, cancellation));
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        Round = archive.Value("round", Round);
        IsFinished = archive.Value("finished", IsFinished);
        Sums = archive.Values("sums", Sums);
        _intercepts = archive.Values("intercepts", _intercepts);
        _bestIntercepts = archive.Values("bestIntercepts", _bestIntercepts);
        _earlierPrices = archive.Values("earlierPrices", _earlierPrices);
        _best = archive.Value("best", _best);
        archive.Part("forest", _forest);
        archive.Part("lagrangian", _lagrangian);
    }

    private static bool IsOfThreshold(Requirement rule) =>
        rule is { Aggregate: Aggregate.Overall, Quantity: { Slice: [], Reference: null } };

    private TaskSequence Restart() => new(_uncorrected.Scoring, _forest.Start());

    private CorrectionTask Request(RowCosts costs) => new(State, costs, _problem.Sums) { Restart = Restart };

    private bool HasSettled()
    {
        (double[] earlier, _earlierPrices) = (_earlierPrices, Prices);
        double change = earlier.Zip(_earlierPrices, (before, now) => Math.Abs(now - before)).Sum();

        // Where requirements conflict, it is enough to meet those that do not yield.
        bool isMet = _best.Violation == 0 || (_best.Violation < 1 && _problem.Requirements.Any(rule => rule.Yields));
        return Round >= (!isMet ? MostRounds : change > SettledChange * _earlierPrices.Sum() ? UsualRounds : LeastRounds);
    }

    private RowCosts Weigh()
    {
        (double[] training, double[] validation) = (new double[_problem.Sums], new double[_problem.Sums]);
        double[] gains = ObjectiveGains(validation);
        _lagrangian.Update(Sums, training, validation, Round < ThresholdRounds ? IsOfThreshold : null);
        Vectors.Blend(1, gains, 1, LabelGains.Extract(_problem, training));
        Vectors.Blend(1, gains, 1, LabelGains.Extract(_problem, validation));
        double most = Math.Max(gains.Max(), 1e-12);
        double[] goals = Array.ConvertAll(gains, gain => Math.Log(Math.Max(gain / most, LeastGain)));
        _intercepts = [.. _intercepts.Select((intercept, k) => Ensemble.Round(
            intercept + (InterceptRate * Math.Clamp((Outputs == 1 ? goals[1] - goals[0] : goals[k]) - intercept, -1, 1))))];

        // A row on the threshold has 2σ′ = 1/2, and the KL term's slope there stands for the mean gain of such a row.
        double positive = 1 / (1 + Math.Exp(_intercepts[0]));
        double gain =
            Outputs == 1 ? double.Lerp(Math.Max(gains[0], 0), Math.Max(gains[1], 0), positive) : gains.Average(g => Math.Max(g, 0));
        double scale = TotalWeight / Math.Max(gain, 1e-3 * most), convex = Math.Clamp((Round - UsualRounds) / RoundsToConvex, 0, 1);
        foreach (double[] weighting in (double[][])[training, validation])
        {
            Vectors.Blend(scale, weighting, 0, weighting);
            Surrogates.Convexify(_problem.Layout, weighting, convex, smooth: 2 * (1 - convex));
        }

        return new RowCosts(_intercepts, training, validation);
    }

    // The trees descend a divergence in the units of the loss, so the penalties are restated in those.
    private RowCosts Weigh(Loss loss)
    {
        (double[] training, double[] validation) = (new double[_problem.Sums], new double[_problem.Sums]);
        double[] objective = new double[_problem.Sums];
        _problem.AddObjective(objective, 1, Sums);
        _lagrangian.Update(Sums, training, validation);
        double scale = 1 / (loss.Unit * objective.Max());
        Vectors.Blend(scale, training, 0, training);
        Vectors.Blend(scale, validation, 0, validation);
        return new RowCosts(_intercepts, training, validation);
    }

    // The label's own estimate already minimises a loss. The AUC is the same at any threshold, and takes the break-even one.
    private double[] ObjectiveGains(double[] weighting)
    {
        Metric metric = _problem.Objective.Quantity.Metric;
        double[] gains = new double[_problem.Layout.Classes];
        if (metric.IsLoss() || metric == Metric.Auc)
        {
            Array.Fill(gains, 1);
            return gains;
        }

        _problem.AddObjective(weighting, 1, Sums);
        LabelGains.AverageThePrices(_problem, weighting);
        return gains;
    }

    private readonly record struct Incumbent(int Trees, double Violation);
}
