using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>
/// Makes every fit of a job for one kind of model: the constrained ones, the baseline and the trials of the conflict search.
/// What those fits share, such as trees or a regularisation, it prepares first, in steps. That is its state.
/// </summary>
internal abstract class LearnerFactory(LearningTask task) : ICheckpointable
{
    private const long MostTrialSteps = 3000;

    public abstract ModelKind Kind { get; }

    public abstract bool IsPrepared { get; }

    /// <summary>What preparation is doing, in words.</summary>
    public abstract string Activity { get; }

    /// <summary>Whether a miss says something of the requirements. A paper's method may only have been badly tuned.</summary>
    public bool UsesDefaultMethod => task.Method.IsAuto;

    protected LearningTask Task => task;

    /// <summary>The rows as the method's problem sees them.</summary>
    protected abstract OracleView View { get; }

    /// <summary>Whether the default method's multipliers tell what each requirement costs.</summary>
    protected virtual bool HasPrices => true;

    /// <summary>
    /// One for each kind of model that the job is to try. Throws <see cref="InputException"/> if one cannot take the job.
    /// </summary>
    public static LearnerFactory[] For(LearningTask task) => task.Model.Kind switch
    {
        ModelKind.Auto => [new NetworkLearners(task), new TreeLearners(task)],
        ModelKind.Trees => [new TreeLearners(task)],
        ModelKind.Torch => [new ModuleLearners(task)],
        _ => [new NetworkLearners(task)],
    };

    public abstract ValueTask PrepareStepAsync(IShardExecutor shards, CancellationToken cancellation);

    /// <summary>Makes do with what has been prepared. It may take one more step.</summary>
    public abstract void StopPreparing();

    /// <summary>The job's method. Throws <see cref="InputException"/> if it cannot take the requirements.</summary>
    /// <param name="requirements">What must hold on the training rows.</param>
    /// <param name="validated">The same requirements, with any allowances, as they must hold at their validation values.</param>
    /// <param name="start">Parameters to start from.</param>
    public virtual Learner Constrained(CompiledRequirement[] requirements, ValidationBounds? validated = null, double[]? start = null) =>
        Create(task.Method, requirements, validated, start, task.Steps, View);

    public virtual Learner Unconstrained() => Create(MethodSpec.Auto, [], null, null, null, View);

    /// <summary>A fit that only has to show whether some of the requirements can be met together.</summary>
    public Learner ConflictTrial(CompiledRequirement[] requirements) =>
        Create(MethodSpec.Auto, requirements, null, null, task.Steps <= MostTrialSteps ? task.Steps : null, View);

    /// <summary>Validates fits under these requirements. Null if this kind of model cannot be validated.</summary>
    public abstract Validator? CreateValidator(CompiledRequirement[] requirements);

    /// <summary>The model of a learner's parameters.</summary>
    public abstract Model ModelOf(double[] parameters);

    /// <summary>What was prepared, for the result.</summary>
    public abstract ModelResult Describe();

    /// <summary>How near the parameters are to a stationary point of the stated problem, by this many full passes.</summary>
    public ValueTask<Stationarity> MeasureStationarityAsync(
        CompiledRequirement[] requirements, double[] parameters, int passes, IShardExecutor shards, CancellationToken cancellation) =>
        Stationarity.MeasureAsync(
            ProblemOf(requirements, [], null), new ShardOracle(shards, View), parameters, passes, cancellation: cancellation);

    public abstract void SaveOrLoad(Archive archive);

    /// <summary>
    /// The problem that a method solves on <see cref="View"/>. Its requirements are those given, then the validated ones.
    /// </summary>
    protected abstract RateProblem ProblemOf(
        CompiledRequirement[] requirements, IEnumerable<CompiledRequirement> validated, double[]? start);

    /// <summary>The sums of the training rows among those that <see cref="View"/> measures.</summary>
    protected virtual double[] TrainingSums(double[] measured) => measured;

    protected float[] Narrow(double[] parameters) =>
        Array.ConvertAll(parameters, value => (float)value) is var weights && Array.TrueForAll(weights, float.IsFinite)
            ? weights
            : throw new InputException(
                $"Method {task.Method.Name} diverged before it found a model. Give it a smaller step, or use method: auto.");

    protected Learner Create(
        MethodSpec spec, CompiledRequirement[] requirements, ValidationBounds? validated, double[]? start, long? steps, OracleView view)
    {
        RateProblem problem = ProblemOf(requirements, validated?.ForLearner() ?? [], start);
        if (spec.IsAuto && spec.Settings.Count > 0)
        {
            throw new InputException("method: auto has no settings. Remove them, or name another method.");
        }

        Method method = spec.IsAuto ? CreateDefaultMethod(problem, steps) : CreateNamedMethod(spec, problem, steps);
        return new GradientLearner(method, view, task.Problem.With(requirements), TrainingSums)
        {
            HasRequirementMultipliers = spec.IsAuto && HasPrices,
        };
    }

    protected virtual Method CreateDefaultMethod(RateProblem problem, long? steps) =>
        new AutoMethod(problem, task.Seed, HyperparametersOf(problem, steps));

    protected virtual AutoHyperparameters HyperparametersOf(RateProblem problem, long? steps) =>
        AutoHyperparameters.For(problem, steps, Regularization.Default);

    protected virtual Method CreateNamedMethod(MethodSpec spec, RateProblem problem, long? steps) =>
        MethodCatalog.Create(spec, problem, task.Seed, steps);
}
