using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Deep;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>The fits of a user's own network. Each starts from the weights that it came with.</summary>
internal sealed class ModuleLearners : LearnerFactory
{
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
        View = new ModuleView(task.Problem.Architecture, task.Problem.Layout.Strata, task.Problem.Sums, _definition.Key)
        {
            Recovery = () => new LoadModuleTask(_definition),
        };
    }

    public override ModelKind Kind => ModelKind.Torch;

    public override bool IsPrepared => true;

    public override string Activity => "loading the network";

    protected override OracleView View { get; }

    protected override bool HasPrices => false;

    public override ValueTask PrepareStepAsync(IShardExecutor shards, CancellationToken cancellation) => default;

    public override void StopPreparing()
    {
    }

    /// <summary>Cross-validation would train the network several times more.</summary>
    public override Validator? CreateValidator(CompiledRequirement[] requirements) => null;

    public override Model ModelOf(double[] parameters) => new ModuleModel(_definition, Narrow(parameters));

    public override ModelResult Describe() => new(ModelSpec.NameOf(Kind));

    public override void SaveOrLoad(Archive archive)
    {
    }

    protected override RateProblem ProblemOf(
        CompiledRequirement[] requirements, IEnumerable<CompiledRequirement> validated, double[]? start) =>
        Task.Problem.With(requirements, start ?? _start);

    // Every fit has the job's number of steps, so that the baseline is a fair one and costs no more.
    protected override Method CreateDefaultMethod(RateProblem problem, long? steps) =>
        new DeepMethod(problem, new RequirementPenalty(problem, _schedule.Batch), Task.Seed, _schedule);

    protected override Method CreateNamedMethod(MethodSpec spec, RateProblem problem, long? steps) =>
        MethodCatalog.Create(DeepDefaults.Complete(spec, _schedule, problem), problem, Task.Seed, _schedule.Steps);
}
