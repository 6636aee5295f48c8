using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Heads;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>
/// The fits of a tree model. The trees are boosted once, and each fit is of the linear head over their estimates. It minimises the
/// objective on out-of-fold estimates, and meets the requirements on the final model's own.
/// </summary>
internal sealed class TreeLearners : LearnerFactory
{
    private readonly BoostedEstimates _estimates;
    private readonly HeadLayout _layout;
    private readonly Architecture _head;

    public TreeLearners(LearningTask task)
        : base(task)
    {
        _estimates = new BoostedEstimates(task.Problem, task.Schema, Targets.For(task.Strata, task.Problem), task.Model, task.Seed);
        _layout = new HeadLayout(task.Problem.Layout);
        _head = new Architecture(_estimates.Targets.Length, [], task.Problem.Layout.Classes);
        View = CreateView(heldOutOnly: false);
    }

    public override ModelKind Kind => ModelKind.Trees;

    public override bool IsPrepared => _estimates.IsFinished;

    public override string Activity => $"growing trees, {_estimates.TreesGrown} so far";

    protected override OracleView View { get; }

    // With no requirements, the label's estimates are already the best outputs for these objectives.
    private bool NeedsNoHead => Task.Problem.Objective.Quantity is { Slice.Count: 0 } goal
        && (goal.Metric is Metric.Error or Metric.Accuracy || (goal.Metric == Metric.LogLoss && _head.Outputs == 1));

    public override ValueTask PrepareStepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        _estimates.StepAsync(shards, cancellation);

    public override void StopPreparing() => _estimates.Stop();

    public override Learner Constrained(CompiledRequirement[] requirements, ValidationBounds? validated = null, double[]? start = null) =>
        requirements is [] && NeedsNoHead && UsesDefaultMethod ? Unconstrained() : base.Constrained(requirements, validated, start);

    public override Learner Unconstrained() =>
        NeedsNoHead ? new FixedLearner(Identity(), View, Task.Problem.With([]), TrainingSums) : base.Unconstrained();

    public override Validator CreateValidator(CompiledRequirement[] requirements) =>
        new OutOfFoldValidator(_estimates, _layout, CreateView(heldOutOnly: true), ModelOf);

    public override Model ModelOf(double[] parameters) => ModelOf(parameters, _estimates.Final);

    public override ModelResult Describe() => new(ModelSpec.NameOf(Kind)) { Estimates = _estimates.Describe() };

    public override void SaveOrLoad(Archive archive) => _estimates.SaveOrLoad(archive);

    protected override RateProblem ProblemOf(
        CompiledRequirement[] requirements, IEnumerable<CompiledRequirement> validated, double[]? start)
    {
        RateProblem job = Task.Problem;
        CompiledRequirement[] both = [.. requirements.Select(rule => rule with { Rates = _layout.OnSeen(rule.Rates) }), .. validated];
        return new RateProblem(_head, _layout.Sums, HeadLayout.Doubled(job.Counts), job.Objective, _layout.OnHeldOut(job.Goal), both)
        {
            WarmStart = start ?? Identity(),

            // Only the label's estimate reads monotone columns, so a positive weight keeps their directions.
            Signs = Task.Schema.Monotone.Count > 0 ? new Dictionary<int, int> { [0] = 1 } : [],
        };
    }

    protected override AutoHyperparameters HyperparametersOf(RateProblem problem, long? steps) =>
        AutoHyperparameters.ForHead(problem, steps);

    protected override double[] TrainingSums(double[] measured) => _layout.Seen(measured);

    private TreeModel ModelOf(double[] parameters, Ensemble[] estimates) =>
        new(Task.Schema.Layout, _estimates.Inputs, estimates, new Network(_head, Narrow(parameters)));

    // The head whose outputs are the label's estimates.
    private double[] Identity()
    {
        double[] parameters = new double[_head.Parameters];
        for (int k = 0; k < _head.Outputs; k++)
        {
            parameters.AsSpan(_head.WeightsOf(k))[k] = 1;
        }

        return parameters;
    }

    private HeadView CreateView(bool heldOutOnly) => new(_head, _layout.Sums.Strata, _layout.Sums.Count, heldOutOnly)
    {
        Recovery = () => new EstimateTask(_estimates.Inputs, _estimates.Folds, _estimates.Final, _estimates.ByFold),
    };
}
