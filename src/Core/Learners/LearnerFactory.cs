using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>A model of the label's probabilities that no requirement has bent, and its outputs on rows that it was not fitted to.</summary>
/// <param name="Model">Null where the deciding model's own outputs must serve.</param>
/// <param name="HeldOut">The outputs.</param>
internal sealed record Outcome(Model? Model, ScoreSample HeldOut);

/// <summary>
/// Makes every fit of a job for one kind of model: the constrained ones, the baseline and the trials of the conflict search.
/// What those fits share, such as the label's trees or a regularisation, it prepares first, in steps. That is its state.
/// </summary>
internal abstract class LearnerFactory(LearningTask task) : ICheckpointable
{
    private const long MostTrialSteps = 3000;

    public abstract ModelKind Kind { get; }

    public bool IsPrepared => HeldOut?.IsCounted != false && HasPreparedItsOwn;

    /// <summary>What preparation is doing, in words.</summary>
    public abstract string Activity { get; }

    /// <summary>Whether a miss says something of the requirements. A paper's method may only have been badly tuned.</summary>
    public bool UsesDefaultMethod => task.Method.IsAuto;

    /// <summary>The rows that validate its models; null if they are not validated.</summary>
    public HeldOutRows? HeldOut => field ??= Folds is { } folds ? new HeldOutRows(task.Problem, task.Strata, Plan, folds) : null;

    /// <summary>Null if its models are not validated.</summary>
    public abstract Validator? Validator { get; }

    /// <summary>Whether that takes any of its models, and not only those that were fitted to be validated.</summary>
    public virtual bool ValidatesEveryFit => true;

    public LearningTask Task => task;

    protected abstract Folds? Folds { get; }

    protected virtual ValidationPlan Plan => task.Plan;

    protected abstract bool HasPreparedItsOwn { get; }

    /// <summary>
    /// One for each kind of model that the job is to try. Throws <see cref="InputException"/> if one cannot take the job.
    /// </summary>
    public static LearnerFactory[] For(LearningTask task) => task.Model.Kind switch
    {
        _ when task.Method is { IsAuto: true, Settings.Count: > 0 } =>
            throw new InputException("method: auto has no settings. Remove them, or name another method."),
        ModelKind.Mlp or ModelKind.Torch when task.Schema.Base is not null =>
            throw new InputException("A correction to data.base_score is linear or of trees. Use model: auto, trees or linear."),
        ModelKind.Torch when task.Problem.Layout.Cutoffs is not [] =>
            throw new InputException("A torch model takes no cutoffs. Use model: auto, trees, linear or mlp."),
        ModelKind.Auto when task.Schema.Base is not null => [new TreeLearners(task)],
        ModelKind.Auto => [new NetworkLearners(task), new TreeLearners(task)],
        ModelKind.Trees => [new TreeLearners(task)],
        ModelKind.Torch => [new ModuleLearners(task)],
        _ => [new NetworkLearners(task)],
    };

    /// <summary>The parameters that lie some share of the way from one fit's to another's. The shorter are padded with zeros.</summary>
    public static double[] Between(double[] from, double[] to, double share) =>
        [.. Enumerable.Range(0, Math.Max(from.Length, to.Length))
            .Select(i => double.Lerp(from.ElementAtOrDefault(i), to.ElementAtOrDefault(i), share))];

    public ValueTask PrepareStepAsync(IShardExecutor shards, CancellationToken cancellation) =>
        HeldOut is { IsCounted: false } ? HeldOut.CountAsync(shards, cancellation) : PrepareItsOwnAsync(shards, cancellation);

    /// <summary>Makes do with what has been prepared. It may take two more steps.</summary>
    public abstract void StopPreparing();

    /// <summary>The fit of the job's method under some requirements.</summary>
    public FitRequest Request(CompiledRequirement[] requirements) =>
        new(task.Problem.With(requirements), task.Method, task.Steps) { IsValidated = true };

    /// <summary>The fit with no requirements, or the base score as it is.</summary>
    public virtual Learner Unconstrained() => Create(new FitRequest(task.Problem.With([]), MethodSpec.Auto, null));

    /// <summary>A fit that only has to show whether some of the requirements can be met together.</summary>
    public Learner ConflictTrial(CompiledRequirement[] requirements) =>
        Create(new FitRequest(task.Problem.With(requirements), MethodSpec.Auto, task.Steps <= MostTrialSteps ? task.Steps : null));

    public abstract Learner Create(FitRequest request);

    /// <summary>Throws <see cref="InputException"/> if the job's method cannot take its requirements. It needs no preparation.</summary>
    public virtual void ValidateMethod() => Create(Request(task.Problem.Requirements));

    /// <summary>The model of a learner's parameters.</summary>
    public abstract Model ModelOf(double[] parameters);

    /// <summary>That model's sums over all the training rows.</summary>
    public async ValueTask<double[]> CountAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation)
    {
        (_, IOracle oracle, double[] point) = Differentiate(task.Problem, parameters, shards);
        return (await oracle.AskAsync(new Query(point), cancellation)).Sums;
    }

    /// <summary>Each stratum's <see cref="ScoreHistogram"/> over all the training rows.</summary>
    public async ValueTask<double[]> SurveyAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation)
    {
        (_, IOracle oracle, double[] point) = Differentiate(task.Problem, parameters, shards);
        return (await oracle.AskAsync(new Query(point) { Survey = Survey.Scores }, cancellation)).Survey;
    }

    /// <summary>What gives the probabilities beside a fit's decisions; null if there are no held-out rows to calibrate them on.</summary>
    public abstract ValueTask<Outcome?> OutcomeAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation);

    /// <summary>What was prepared and chosen, for the result.</summary>
    public abstract ModelResult Describe(double[] parameters);

    /// <summary>How near the parameters are to a stationary point of a problem, by this many full passes.</summary>
    public ValueTask<Stationarity> MeasureStationarityAsync(
        RateProblem problem, double[] parameters, int passes, IShardExecutor shards, CancellationToken cancellation)
    {
        (NetworkProblem network, IOracle oracle, double[] point) = Differentiate(problem, parameters, shards);
        return Stationarity.MeasureAsync(network, oracle, point, passes, cancellation: cancellation);
    }

    public virtual void SaveOrLoad(Archive archive)
    {
        if (HeldOut is not null)
        {
            archive.Part("heldOut", HeldOut);
        }
    }

    /// <summary>The oracle of a fit, which validates each full pass if the fit aims at new rows.</summary>
    protected static IOracle Validated(IOracle steps, IOracle counts, Validator? validator, IShardExecutor shards) => new ValidatedOracle(
        steps, counts, validator is null ? null : (point, sums, cancellation) =>
            validator.EstimateAsync(point, sums, shards, cancellation));

    /// <summary>An oracle of all the training rows, whose counts at any cut-offs are then those of the stored model.</summary>
    protected IOracle Exact(IOracle oracle) =>
        task is { Shards: > 1, Problem.Layout: { Cutoffs: not [] } layout } ? new CutoffOracle(oracle, layout) : oracle;

    protected abstract ValueTask PrepareItsOwnAsync(IShardExecutor shards, CancellationToken cancellation);

    /// <summary>A fit's model as a point of a differentiable problem on all the training rows.</summary>
    protected abstract (NetworkProblem Problem, IOracle Oracle, double[] Point) Differentiate(
        RateProblem problem, double[] parameters, IShardExecutor shards);

    protected double[] RequireFinite(double[] parameters) => Array.TrueForAll(parameters, value => float.IsFinite((float)value))
        ? parameters
        : throw new InputException(
            $"Method {task.Method.Name} diverged before it found a model. Give it a smaller step, or use method: auto.");

    protected float[] Narrow(double[] parameters) => Array.ConvertAll(RequireFinite(parameters), value => (float)value);
}
