using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Learners;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>What a sweep has already fitted on the same shards, for the next run to start from and to beat.</summary>
/// <param name="Preparation">The finished preparation of the sweep's kind of model.</param>
/// <param name="Unconstrained">The finished fit with no requirements.</param>
/// <param name="Incumbent">The model that was chosen under the last, tighter bound; null at the first.</param>
internal sealed record WarmStart(Preparation Preparation, Fit Unconstrained, FitOutcome? Incumbent);

/// <summary>All the state of a job in training, which goes through the <see cref="JobPhase"/>s in order.</summary>
internal sealed class JobRun : IJobRun
{
    // Tighter bounds may conflict so badly that the model misses a stated one. It is then tried once more, with half the margin.
    private static readonly double[] Margins = [1, 0.5];

    private readonly TimeProvider _clock;
    private readonly WarmStart? _warmStart;
    private readonly Preparation[] _preparations;
    private readonly List<Fit> _tightened = [];
    private JobPhase _phase = JobPhase.Prepare;

    public JobRun(PreparedJob job, TimeProvider clock, WarmStart? warmStart = null)
    {
        Job = job;
        _clock = clock;
        _warmStart = warmStart;
        _preparations = warmStart is null ? Preparation.For(job, clock) : [warmStart.Preparation];
        Selection = new ModelSelection(job, _preparations, clock, warmStart?.Incumbent?.Parameters);
    }

    public PreparedJob Job { get; }

    /// <summary>Where the last phase writes the outputs; null to write none.</summary>
    public string? OutputFolder { get; init; }

    public ModelSelection Selection { get; }

    /// <summary>The kind of model in hand, and at the end the one chosen.</summary>
    public Candidate Candidate => Selection.Current;

    public LearnerFactory Learners => Candidate.Learners;

    public JobPhase Phase => _phase == JobPhase.Prepare ? Candidate.Phase : _phase;

    public bool IsFinished => _phase == JobPhase.Done;

    public List<Warning> Warnings { get; } = [];

    /// <summary>The fit under the bounds as the user stated them, with no margin for a certificate.</summary>
    public Fit Stated => Candidate.Current;

    /// <summary>The latest fit under the requirements.</summary>
    public Fit Constrained => _tightened is [.., Fit last] ? last : Stated;

    /// <summary>Null where the job has no requirements, and until the kind of model is chosen.</summary>
    public Fit? Unconstrained { get; private set; }

    /// <summary>Null unless the requirements were missed and a search could tell why.</summary>
    public ConflictSearch? Conflict { get; private set; }

    /// <summary>The curves of <see cref="Constrained"/>.</summary>
    public History History => Constrained.History!;

    /// <summary>Whether the first fit with a margin for the certificate met its tighter bounds.</summary>
    public bool ReachedItsMargin => _tightened is [{ IsFeasible: true, Learner.IsFeasible: true }];

    public bool IsPartOfSweep => _warmStart is not null;

    /// <summary>
    /// The job's model, from the start of <see cref="JobPhase.Evaluate"/>. The training rows alone decide, so only one is certified.
    /// </summary>
    public FitOutcome Chosen { get => field ?? throw new InvalidOperationException("No model has been chosen."); private set; }

    /// <summary>The model and its result, from the end of <see cref="JobPhase.Evaluate"/>.</summary>
    public TrainedJob Trained { get => field ?? throw new InvalidOperationException("The job has not been evaluated."); private set; }

    public static Fit FitWithoutRequirements(PreparedJob job, LearnerFactory learners, TimeProvider clock) =>
        new(learners.Unconstrained(), clock, job.Spec.TimeLimit / 4);

    public async ValueTask StepAsync(IJobShards shards, CancellationToken stop)
    {
        IShardExecutor training = shards.Of(Job.Data.Train);
        switch (_phase)
        {
            case JobPhase.Prepare:
                await Selection.StepAsync(training);
                break;
            case JobPhase.Tighten:
                await Constrained.StepAsync(training);
                break;
            case JobPhase.Diagnose:
                await Conflict!.StepAsync(training);
                break;
            case JobPhase.Baseline:
                await Unconstrained!.StepAsync(training);
                break;
            case JobPhase.Evaluate:
                await EvaluateAsync(shards, stop);
                break;
            case JobPhase.Write:
                Trained = await Blocking.Run(() => JobOutputs.Write(Trained, History, OutputFolder!));
                _phase = JobPhase.Done;
                break;
        }

        Advance();
    }

    public JobResult Snapshot()
    {
        Fit[] fits = Phase == JobPhase.Prepare ? [] : [Stated, .. _tightened];
        LearnerProgress latest = fits is [] ? new(0, 0, 0, 0, []) : Constrained.Learner.Progress;
        double[] sums = fits is [.., { IsFinished: true }] ? Constrained.Sums : latest.CheckedSums;
        var metrics = new SplitMetrics(Job.Problem.Goal, Job.Problem.Requirements, sums);
        long steps = fits.Sum(fit => fit.Learner.Progress.Steps);
        double fitting = _tightened.Sum(fit => fit.Seconds)
            + Selection.Candidates.Sum(candidate => candidate.Seconds + (IsPartOfSweep ? 0 : candidate.Preparation.Seconds));
        double total = Job.ReadSeconds + fitting + (Conflict?.Seconds ?? 0) + (Unconstrained?.Seconds ?? 0);
        return new JobResult
        {
            Status = JobStatus.Running,
            Phase = Phase == JobPhase.Prepare ? Learners.Activity : Phase.Describe(),
            Method = Job.Spec.Method.Name,
            Steps = steps,
            StepLimit = fits is [] ? null : steps - latest.Steps + latest.PlannedSteps,
            DataPasses = Math.Round(fits.Sum(fit => fit.Learner.Progress.DataPasses), 2),
            Violation = sums.Length > 0 ? Job.Problem.ViolationAt(sums) : null,
            Objective = metrics.Objective(Job.Spec.Objective),
            Requirements = metrics.Requirements(listGroups: false),
            Confidence = Job.Spec.Confidence,
            Seconds = new Seconds(Math.Round(Job.ReadSeconds, 4), Math.Round(fitting, 4), Math.Round(total, 4)),
            Seed = Job.Spec.Seed,
            Fingerprint = Job.Fingerprint,
        };
    }

    // The phase is not stored. The finished fits decide what follows them, so a restored run arrives at the same one.
    public void SaveOrLoad(Archive archive)
    {
        Preparation.SaveOrLoad(archive, IsPartOfSweep ? [] : _preparations);
        Selection.SaveOrLoad(archive);
        Advance();
        for (int i = 0; i < _tightened.Count; i++)
        {
            archive.Part($"tightened{i + 1}", _tightened[i]);
            Advance();
        }

        if (archive.Restoring && Phase != JobPhase.Prepare)
        {
            // Format 1 kept only the latest fit's curves, here.
            archive.Part("history", History);
        }

        if (Conflict is not null)
        {
            archive.Part("clash", Conflict);
        }

        if (Unconstrained is not null && !IsPartOfSweep)
        {
            archive.Part("unconstrained", Unconstrained);
        }

        Advance();
    }

    private bool Meets(FitOutcome fit) => Job.Problem.ViolationAt(fit.Sums) <= Fit.Rounding;

    private async ValueTask EvaluateAsync(IJobShards shards, CancellationToken stop)
    {
        try
        {
            Chosen = await ChooseAsync(shards.Of(Job.Data.Train), stop);
            Trained = await new ResultBuilder(this, new Evaluator(Job, shards, stop), _clock).BuildAsync();
            _phase = OutputFolder is null ? JobPhase.Done : JobPhase.Write;
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // Nothing has changed, so a resumed run evaluates again.
        }
    }

    // In a sweep, an earlier model is kept if it does better. The unconstrained one has no margin for a certificate, and must validate.
    private async ValueTask<FitOutcome> ChooseAsync(IShardExecutor training, CancellationToken stop)
    {
        FitOutcome own = Meets(Constrained.Outcome) ? Constrained.Outcome : Stated.Outcome;
        FitOutcome? free = Job.Spec.Confidence is null ? _warmStart?.Unconstrained.Outcome : null;
        if (free is not null && Candidate.Validator is { } validator
            && !Candidate.Accepts(await validator.EstimateAsync(free.Parameters, free.Sums, training, stop)))
        {
            free = null;
        }

        return new[] { own, _warmStart?.Incumbent, free }.OfType<FitOutcome>().Where(Meets).MinBy(fit => Job.Problem.ObjectiveAt(fit.Sums))
            ?? own;
    }

    // Moves on from each phase whose work is finished.
    private void Advance()
    {
        if (_phase == JobPhase.Prepare && Selection.IsFinished)
        {
            _phase = JobPhase.Tighten;
            Unconstrained =
                _warmStart?.Unconstrained ?? (Job.Spec.Requirements.Count == 0 ? null : FitWithoutRequirements(Job, Learners, _clock));
            Conflict =
                !Meets(Stated.Outcome) && !IsPartOfSweep && ConflictSearch.Suits(this) ? new ConflictSearch(Job, Learners, _clock) : null;
        }

        if (_phase == JobPhase.Tighten && Constrained.IsFinished && !TryBeginTightenedFit())
        {
            _phase = JobPhase.Diagnose;
        }

        if (_phase == JobPhase.Diagnose && Conflict is null or { IsFinished: true })
        {
            _phase = JobPhase.Baseline;
        }

        if (_phase == JobPhase.Baseline && Unconstrained is null or { IsFinished: true })
        {
            _phase = JobPhase.Evaluate;
        }
    }

    private bool TryBeginTightenedFit()
    {
        bool lacksMargin = Meets(Stated.Outcome) && (_tightened is [] || !Meets(Constrained.Outcome));
        if (!lacksMargin || _tightened.Count == Margins.Length
            || Job is not { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            return false;
        }

        // The certification rows are new rows, so the margin belongs on the validation values, where there are any.
        double[]? start = _warmStart?.Incumbent?.Parameters;
        double[] pilot = Candidate.Validator is null ? Stated.Sums : Candidate.Validation;
        CompiledRequirement[] tight = Tightening.Of(Job.Problem, pilot, rows.Counts.TotalRows, confidence, Margins[_tightened.Count]);
        Learner learner = Candidate.Validator is { } validator
            ? Learners.Constrained(Job.Problem.Requirements, new ValidationBounds(tight, validator), start)
            : Learners.Constrained(tight, start: start);

        // The first fit with a margin is the one that usually counts, so it has the largest share of the time.
        _tightened.Add(new Fit(learner, _clock, Job.Spec.TimeLimit / (_tightened is [] ? 2 : 4)) { History = new History(Job.Problem) });
        return true;
    }
}
