using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>The fits of a linear model or a perceptron. They share a regularisation, which only the default method uses.</summary>
internal sealed class NetworkLearners : LearnerFactory
{
    // With ample rows there is little to overfit, so a linear model's fits to the folds are cut short.
    private const long FoldStepsWithAmpleRows = 300;

    private readonly NetworkView _view;
    private readonly RegularizationSearch _search;

    public NetworkLearners(LearningTask task)
        : base(task)
    {
        if (task.Schema.Monotone.Count > 0 && !Architecture.IsLinear)
        {
            throw new InputException("A perceptron cannot be held monotone. Remove 'data.monotone', or use model: trees or model: linear.");
        }

        _view = new NetworkView(Architecture, task.Problem.Layout.Strata, task.Problem.Sums);
        _search = new RegularizationSearch(task.Problem, task.Seed);
        if (!UsesDefaultMethod)
        {
            _search.Stop();
        }
    }

    public override ModelKind Kind => Architecture.IsLinear ? ModelKind.Linear : ModelKind.Mlp;

    public override bool IsPrepared => _search.IsFinished;

    public override string Activity => "choosing the regularisation";

    protected override OracleView View => _view;

    private Regularization Regularization => _search.Best;

    private Architecture Architecture => Task.Problem.Architecture;

    public override ValueTask PrepareStepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        _search.StepAsync(shards, cancellation);

    public override void StopPreparing() => _search.Stop();

    public override Validator CreateValidator(CompiledRequirement[] requirements)
    {
        bool isAmple = RegularizationSearch.HasAmpleRows(Task.Problem, Architecture);
        long? steps = Task.Steps;
        if (UsesDefaultMethod)
        {
            long usual = isAmple && Architecture.IsLinear
                ? FoldStepsWithAmpleRows
                : AutoHyperparameters.StepsFor(Architecture, Regularization);
            steps = isAmple ? Math.Min(steps ?? usual, usual) : steps ?? usual;
        }

        Folds folds = Folds.Covering(isAmple || !UsesDefaultMethod ? 2 : 4);
        return new CrossValidator(Task.Problem, _view, folds, view => Create(Task.Method, requirements, null, null, steps, view), ModelOf);
    }

    /// <summary>The weights of unseen categories are whatever the start or a method's noise left there, so they are cleared.</summary>
    public override Model ModelOf(double[] parameters)
    {
        double[] cleared = [.. parameters];
        foreach (int feature in Task.Schema.UntrainedFeatures)
        {
            cleared.AsSpan(Architecture.WeightsOf(feature)).Clear();
        }

        return new Network(Architecture, Narrow(cleared));
    }

    public override ModelResult Describe() => new(ModelSpec.NameOf(Kind)) { L2 = UsesDefaultMethod ? Regularization.Decay : null };

    public override void SaveOrLoad(Archive archive) => _search.SaveOrLoad(archive);

    protected override RateProblem ProblemOf(
        CompiledRequirement[] requirements, IEnumerable<CompiledRequirement> validated, double[]? start) =>
        Task.Problem.With([.. requirements, .. validated], start, Task.Schema.Monotone);

    protected override AutoHyperparameters HyperparametersOf(RateProblem problem, long? steps) =>
        AutoHyperparameters.For(problem, steps, Regularization);
}
