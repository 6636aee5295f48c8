using DistOpt.Core;
using DistOpt.Core.Learners;
using DistOpt.Core.Penalties;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Runs;

/// <summary>
/// One prepared kind of model, fitted to a job's requirements. The default method sets its margins for new rows as it goes. A paper's
/// method is run as published, on the bounds as stated, and then once more with the fixed margins that this first fit calls for.
/// A base score comes first as it is, and is corrected only if it falls short.
/// </summary>
/// <param name="job">The job.</param>
/// <param name="preparation">Its own, or a sweep's. It must have finished before the first step.</param>
/// <param name="clock">Times the work.</param>
/// <param name="timeLimit">For the preparation and the fits together.</param>
/// <param name="start">Parameters to start from.</param>
internal sealed class Candidate(PreparedJob job, Preparation preparation, TimeProvider clock, TimeSpan? timeLimit, double[]? start)
    : ICheckpointable
{
    private Fit? _first;
    private Fit? _refit;

    public Preparation Preparation => preparation;

    public LearnerFactory Learners => preparation.Learners;

    /// <summary>Null if the model has no validation values.</summary>
    public Validator? Validator => Learners.Validator;

    public JobPhase Phase { get; private set; } = JobPhase.Prepare;

    /// <summary>The fit in hand, and at the end the better of the two. Null until the first begins.</summary>
    public Fit? Current => Phase == JobPhase.Refit || (Phase == JobPhase.Done && PrefersRefit) ? _refit : _first;

    public FitOutcome Outcome => Current!.Outcome;

    public double Seconds => (_first?.Seconds ?? 0) + (_refit?.Seconds ?? 0);

    /// <summary>Null where only the training rows matter.</summary>
    public NewRowAim? Aim => job.Spec.HoldsOn == HoldsOn.New && Validator is { } validator ? new NewRowAim(validator) : null;

    /// <summary>Whether the base score needed no correction.</summary>
    public bool KeepsBase => StartsFromBase && _refit is null;

    private CompiledRequirement[] Requirements => job.YieldingTo(job.Impossible);

    private bool PrefersRefit => _refit is not null
        && (!job.IsMetBy(_first!.Outcome) || (job.IsMetBy(_refit.Outcome) && Merit(_refit.Outcome) < Merit(_first.Outcome)));

    // Any other objective has a threshold to choose.
    private bool StartsFromBase => job.Data.Encoder.BaseScore is not null && job.Spec.Objective.Quantity is { Slice: [], Metric: var goal }
        && (goal is Metric.Error or Metric.Accuracy or Metric.Auc || goal.IsLoss());

    /// <summary>A validated model's objective on new rows, plus the price of its risk where they matter. Lower is better.</summary>
    public double Merit(FitOutcome model) =>
        new RiskBudget(Aim is null ? job.Problem.With([]) : job.Problem, new NewRowAim(Validator!)).Assess(model.Sums, model.Validation!)
            .Merit;

    /// <summary>A fit of the job's method.</summary>
    /// <param name="requirements">What must hold.</param>
    /// <param name="aim">For a paper's method it needs <paramref name="pilot"/>.</param>
    /// <param name="pilot">An earlier fit, to start from if the method is the default one, and else to take the margins from.</param>
    /// <param name="timeLeft">Its time limit.</param>
    public Fit CreateFit(CompiledRequirement[] requirements, NewRowAim? aim, FitOutcome? pilot, TimeSpan? timeLeft)
    {
        FitRequest request =
            Learners.UsesDefaultMethod ? Learners.Request(requirements) with { Aim = aim, Start = pilot?.Parameters ?? start }
            : aim is null || pilot is null ? Learners.Request(requirements) with { Start = start }
            : Learners.Request(aim.FixedMargins(job.Problem.With(requirements), pilot.Sums, pilot.Validation!)) with { Start = start };
        return new Fit(Learners, Learners.Create(request), clock, timeLeft) { History = new History(job.Problem), Validator = Validator };
    }

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        await (Current?.StepAsync(shards) ?? default);
        Phase = Phase switch
        {
            JobPhase.Prepare => Begin(JobPhase.Fit),
            JobPhase.Fit when _first!.IsFinished => NeedsRefit() ? Begin(JobPhase.Refit) : JobPhase.Done,
            JobPhase.Refit when _refit!.IsFinished => JobPhase.Done,
            _ => Phase,
        };
    }

    /// <summary>The preparation is saved by its owner, and must be restored first.</summary>
    public void SaveOrLoad(Archive archive)
    {
        Phase = archive.Value("phase", Phase);
        if (Phase != JobPhase.Prepare)
        {
            archive.Part("fit", _first ??= CreateFit(null));
        }

        if (archive.Value("refitted", _refit is not null))
        {
            archive.Part("refit", _refit ??= CreateFit(_first));
        }
    }

    private bool NeedsRefit() => !job.IsMetBy(_first!.Outcome) ? StartsFromBase
        : (StartsFromBase || !Learners.UsesDefaultMethod) && Aim is { } aim && _first.Learner.Stop != StopReason.TimeLimit
            && Outlook.Of(aim.Rows, job.Spec.Requirements, _first.Outcome.Validation!).Chance < Outlook.Aim;

    private JobPhase Begin(JobPhase phase)
    {
        (_first, _refit) = phase == JobPhase.Fit ? (CreateFit(null), null) : (_first, CreateFit(_first));
        return phase;
    }

    // Whatever time the steps before it took, a fit has a little.
    private Fit CreateFit(Fit? pilot)
    {
        if (pilot is null && StartsFromBase)
        {
            return new Fit(Learners, Learners.Unconstrained(), clock, null) { History = new History(job.Problem), Validator = Validator };
        }

        TimeSpan? timeLeft = timeLimit - TimeSpan.FromSeconds(preparation.Seconds + (pilot?.Seconds ?? 0));
        return CreateFit(Requirements, Aim, pilot?.Outcome, timeLeft < timeLimit / 10 ? timeLimit / 10 : timeLeft);
    }
}
