using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Deep;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>
/// The fits of a user's own network. Each starts from the weights that it came with. Cross-validation would train it several times
/// more, so one fold is held out from all its steps instead, unless only the training rows matter.
/// </summary>
internal sealed class ModuleLearners : LearnerFactory
{
    // A quarter of the rows is held out, or an eighth of more than this many.
    private const int ManyRows = 40_000;

    private readonly ModuleDefinition _definition;
    private readonly DeepSchedule _schedule;
    private readonly double[] _start;

    public ModuleLearners(LearningTask task)
        : base(task)
    {
        if (task.Schema.Monotone.Count > 0)
        {
            throw new InputException("A torch model cannot be held monotone. Remove 'data.monotone', or use model: trees or linear.");
        }

        _definition = task.Module!;
        _schedule = DeepSchedule.For(task.Problem.Rows, task.Steps, task.Model.Module!.Batch, task.Model.LearningRate);
        IModuleReplica replica = _definition.Load();
        ModuleCheck.Run(_definition, replica);
        _start = replica.ReadParameters();
    }

    public override ModelKind Kind => ModelKind.Torch;

    public override string Activity => "loading the network";

    public override Validator? Validator => field ??= HeldOut is null ? null : new HoldOutValidator(HeldOut, OracleOn, ModelOf);

    protected override Folds? Folds => Task.HoldsOn == HoldsOn.New ? Task.Plan.OneFold(Task.Problem.Rows > ManyRows ? 2 : 4) : null;

    protected override bool HasPreparedItsOwn => true;

    public override void StopPreparing()
    {
    }

    // Every fit has the job's number of steps, so that the baseline is a fair one and costs no more.
    public override Learner Create(FitRequest request)
    {
        NetworkProblem problem = ProblemOf(request.Problem, request.Start);
        DeepSchedule schedule = _schedule with { ChecksEarly = request.Aim is not null };
        Method method = request.Method.IsAuto
            ? new DeepMethod(problem, new RequirementPenalty(request.Problem, request.Aim, schedule.Batch), Task.Seed, schedule)
            : MethodCatalog.Create(DeepDefaults.Complete(request.Method, _schedule, problem), problem, Task.Seed, _schedule.Steps);
        RowSelection fitted = Folds is { } folds ? folds.Fitted(0) with { IsScaled = true } : RowSelection.All;
        return new GradientLearner(
            method, shards => Validated(OracleOn(shards, fitted), OracleOn(shards, RowSelection.All), request.Aim?.Validator, shards));
    }

    public override Model ModelOf(double[] parameters) => new ModuleModel(_definition, Narrow(parameters));

    public override async ValueTask<Outcome?> OutcomeAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation) =>
        Folds is { } folds
            ? new Outcome(null, await ScoreSample.OutOfFoldAsync(folds, _ => ModelOf(parameters), folds.AllHeldOut, shards, cancellation))
            : null;

    public override ModelResult Describe(double[] parameters) => new(ModelSpec.NameOf(Kind));

    protected override ValueTask PrepareItsOwnAsync(IShardExecutor shards, CancellationToken cancellation) => default;

    protected override (NetworkProblem Problem, IOracle Oracle, double[] Point) Differentiate(
        RateProblem problem, double[] parameters, IShardExecutor shards) =>
        (ProblemOf(problem, null), OracleOn(shards, RowSelection.All), parameters);

    private NetworkProblem ProblemOf(RateProblem problem, double[]? start) =>
        new(problem, Task.Architecture) { WarmStart = start ?? _start };

    private ShardOracle OracleOn(IShardExecutor shards, RowSelection rows) => new(
        shards,
        new ModuleView(Task.Architecture, Task.Problem.Layout.Strata, Task.Problem.Sums, rows, _definition.Key)
        {
            Recovery = () => new LoadModuleTask(_definition),
        });
}
