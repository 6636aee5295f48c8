using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Corrections;
using DistOpt.Core.Trees.Stages;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>
/// The fits of a tree model. The label's trees are boosted once, and each fit may add a stage of its own that corrects them. A fit's
/// parameters are an intercept, and then a weight for each of the job's stages so far.
/// </summary>
internal sealed class TreeLearners : LearnerFactory
{
    private const double LeastLabelWeight = 0.1;

    private readonly BoostedEstimates _estimates;
    private readonly List<Stage> _corrections = [];

    public TreeLearners(LearningTask task)
        : base(task)
    {
        TargetSet[] targets = task.Problem.Layout.Regression is { } regression
            ? Targets.For(task.Problem.Layout, regression.Loss)
            : Targets.For(task.Strata, task.Problem.Counts);
        _estimates = new(task.Problem, task.Schema, targets, task.Model, task.Plan, task.Seed);
    }

    public override ModelKind Kind => ModelKind.Trees;

    public override string Activity => $"growing trees, {_estimates.TreesGrown} so far";

    /// <summary>The parameters of the estimates alone.</summary>
    public double[] Uncorrected => [0, .. _estimates.Weights];

    public override Validator Validator => field ??= new OutOfFoldValidator(HeldOut!, Resolve);

    protected override Folds? Folds => _estimates.Folds;

    // Among many classes the folds often disagree, which makes the estimate of their mean vary more than a count of rows does.
    protected override ValidationPlan Plan => Task.Problem.Layout.Classes > 2 ? Task.Plan with { IsClustered = true } : Task.Plan;

    protected override bool HasPreparedItsOwn => _estimates.IsFinished;

    public override void StopPreparing() => _estimates.Stop();

    public override Learner Unconstrained() => Task.Schema.Base is null ? base.Unconstrained() : new FixedLearner(Uncorrected);

    public override Learner Create(FitRequest request) => new TreeLearner(this, request);

    public override void ValidateMethod() =>
        CreateMethod(Request(Task.Problem.Requirements), new NetworkProblem(Task.Problem, new Architecture(2, [], 2)));

    /// <summary>Null where no trees could improve on a threshold.</summary>
    public PenaltyBooster? CreateBooster(FitRequest request)
    {
        (StageBlend blend, double[] point) = Resolve(Uncorrected);
        return PenaltyBooster.IsNeededFor(request.Problem) && !IsSolved(request) && _estimates.Inputs is not []
            ? new(request.Problem, request.Aim,
                _estimates.PlanOfCorrection($"correction {_corrections.Count}", CorrectionRows.MostGradient), blend, point[..^1])
            : null;
    }

    /// <summary>Keeps a finished booster's correction, and gives the parameters of its model.</summary>
    public double[] Add(PenaltyBooster booster)
    {
        double[] parameters = [booster.Intercept, .. _estimates.Weights];
        if (booster.Correction() is not { } correction)
        {
            return parameters;
        }

        _corrections.Add(correction);
        return [.. parameters, .. new double[_corrections.Count - 1], 1];
    }

    /// <summary>
    /// The job's method on the weights of a model's stages, which lands it on the bounds. The default method steps on out-of-fold
    /// scores, and has nothing to add for many classes, whose intercepts the booster has found.
    /// </summary>
    public GradientLearner? CreateHead(FitRequest request, double[] parameters)
    {
        if (IsSolved(request) || (request.Method.IsAuto && Task.Problem.Layout.Classes > 2))
        {
            return null;
        }

        (StageBlend blend, double[] point) = Resolve(parameters);
        bool stepsOutOfFold = request.Method.IsAuto && (request.Aim is not null || request.Problem.Requirements is []);
        StagedScores stepped = stepsOutOfFold ? StagedScores.OutOfFold : StagedScores.Final;
        Validator? validator = request.Aim is null ? null : new OutOfFoldValidator(HeldOut!, weights => (blend, weights));
        return new GradientLearner(
            CreateMethod(request, ProblemOf(request.Problem, blend, point)),
            shards => Validated(
                blend.Oracle(shards, stepped, RowSelection.All), Exact(blend.Oracle(shards, StagedScores.Final, RowSelection.All)),
                validator, shards));
    }

    /// <summary>The parameters with the weights that a head found for their stages.</summary>
    public double[] WithWeights(double[] parameters, double[] point)
    {
        // Counts do not depend on the scores' scale, so those are put back on that of the label's logit.
        if (UsesDefaultMethod && point[0] > LeastLabelWeight * point.Max(Math.Abs)
            && Task.Problem.Requirements.Select(rule => rule.Requirement.Quantity).Append(Task.Problem.Objective.Quantity)
                .All(quantity => quantity.Metric.CountsDecisions()))
        {
            point = Array.ConvertAll(point, weight => weight / point[0]);
        }

        double[] replaced = new double[parameters.Length];
        replaced[0] = point[^1];
        foreach ((int place, int stage) in StagesOf(parameters).Index())
        {
            replaced[1 + stage] = point[place];
        }

        return replaced;
    }

    public override Model ModelOf(double[] parameters)
    {
        (StageBlend blend, double[] point) = Resolve(RequireFinite(parameters));
        return blend.ModelOf(point);
    }

    public ValueTask<ScoreSample> SampleOutcomeAsync(RowSelection rows, IShardExecutor shards, CancellationToken cancellation)
    {
        (Validation.Folds folds, StageBlend label) = (_estimates.Folds, BlendOf([0]));
        return ScoreSample.OutOfFoldAsync(
            folds, fold => label.ModelHoldingOut(folds.HeldOut(fold).EachBucket.First(), [1, 0]), rows, shards, cancellation);
    }

    public override async ValueTask<Outcome?> OutcomeAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation) =>
        new(BlendOf([0]).ModelOf([1, 0]), await SampleOutcomeAsync(_estimates.Folds.AllHeldOut, shards, cancellation));

    public override ModelResult Describe(double[] parameters) => new(ModelSpec.NameOf(Kind))
    {
        Estimates = _estimates.Describe(),
        CorrectionTrees =
            StagesOf(parameters).Skip(_estimates.Stages.Length).Sum(stage => StageAt(stage).Final.Sum(own => own.Trees.Count)),
    };

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _estimates.SaveOrLoad(archive);
        for (int i = 0, count = archive.Value("corrections", _corrections.Count); i < count; i++)
        {
            Stage stage = Stage.SaveOrLoad(archive, $"correction{i}", _corrections.ElementAtOrDefault(i));
            _corrections.AddRange(i == _corrections.Count ? [stage] : []);
        }
    }

    protected override ValueTask PrepareItsOwnAsync(IShardExecutor shards, CancellationToken cancellation) =>
        _estimates.StepAsync(shards, cancellation);

    protected override (NetworkProblem Problem, IOracle Oracle, double[] Point) Differentiate(
        RateProblem problem, double[] parameters, IShardExecutor shards)
    {
        (StageBlend blend, double[] point) = Resolve(parameters);
        return (ProblemOf(problem, blend, point), Exact(blend.Oracle(shards, StagedScores.Final, RowSelection.All)), point);
    }

    // With no requirements, the label's estimates are already the best outputs for these objectives.
    private static bool IsSolved(FitRequest request) =>
        request is { Method.IsAuto: true, Problem: { Requirements: [], Objective.Quantity: { Slice: [] } goal } problem }
        && (goal.Metric is Metric.Error or Metric.Accuracy || (goal.Metric.IsLoss() && problem.Layout.Classes != 2)
            || goal.Metric == Metric.LogLoss);

    private Stage StageAt(int index) =>
        index < _estimates.Stages.Length ? _estimates.Stages[index] : _corrections[index - _estimates.Stages.Length];

    // A model has all the estimates, and the corrections that it gives a weight.
    private int[] StagesOf(double[] parameters) =>
        [.. Enumerable.Range(0, parameters.Length - 1).Where(stage => stage < _estimates.Stages.Length || parameters[1 + stage] != 0)];

    private StageBlend BlendOf(int[] stages) =>
        new(Task.Schema.Layout, _estimates.Inputs, Array.ConvertAll(stages, StageAt), Task.Problem.Layout);

    private (StageBlend Blend, double[] Point) Resolve(double[] parameters) =>
        (BlendOf(StagesOf(parameters)), [.. StagesOf(parameters).Select(stage => parameters[1 + stage]), parameters[0]]);

    // Only the label's trees and the corrections read monotone columns, so positive weights keep their directions.
    private NetworkProblem ProblemOf(RateProblem problem, StageBlend blend, double[] point) => new(problem, blend.Architecture)
    {
        WarmStart = point,
        Signs = Enumerable.Range(0, point.Length - 1)
            .Where(place => Task.Schema.Monotone.Count > 0 && (place == 0 || place >= _estimates.Stages.Length))
                .ToDictionary(place => place, _ => 1),
    };

    private Method CreateMethod(FitRequest request, NetworkProblem problem) => request.Method.IsAuto
        ? new AutoMethod(problem, request.Aim, Task.Seed, AutoHyperparameters.ForHead(problem, request.Steps))
        : MethodCatalog.Create(request.Method, problem, Task.Seed, request.Steps);
}
