using DistOpt.Core;
using DistOpt.Core.Learners;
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
    private readonly TimeProvider _clock;
    private readonly WarmStart? _warmStart;
    private readonly Preparation[] _preparations;

    // Until the kind of model is chosen, the selection knows the phase better.
    private JobPhase _phase = JobPhase.Prepare;
    private Fit? _safe;
    private Fit? _compromise;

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

    public JobPhase Phase => _phase == JobPhase.Prepare && Selection.IsPrepared ? Candidate.Phase : _phase;

    public bool IsFinished => _phase == JobPhase.Done;

    public List<Warning> Warnings { get; } = [];

    /// <summary>The fit under the requirements, with no margin for a certificate.</summary>
    public Fit Stated => Candidate.Current!;

    /// <summary>The latest fit under the requirements.</summary>
    public Fit Constrained => _compromise ?? _safe ?? Stated;

    /// <summary>Null where the job has no requirements, and until the kind of model is chosen.</summary>
    public Fit? Unconstrained { get; private set; }

    /// <summary>Null unless the requirements were missed and a search could tell why.</summary>
    public ConflictSearch? Conflict { get; private set; }

    /// <summary>The curves of <see cref="Constrained"/>.</summary>
    public History History => Constrained.History!;

    /// <summary>Whether the certification rows had a say in <see cref="Chosen"/>, so that only its stated bounds are certified.</summary>
    public bool PassedInSequence { get; private set; }

    public bool IsPartOfSweep => _warmStart is not null;

    /// <summary>The job's model, from the start of <see cref="JobPhase.Evaluate"/>.</summary>
    public FitOutcome Chosen { get => field ?? throw new InvalidOperationException("No model has been chosen."); private set; }

    /// <summary>The model and its result, from the end of <see cref="JobPhase.Evaluate"/>.</summary>
    public TrainedJob Trained { get => field ?? throw new InvalidOperationException("The job has not been evaluated."); private set; }

    public static Fit FitWithoutRequirements(PreparedJob job, LearnerFactory learners, TimeProvider clock) =>
        new(learners, learners.Unconstrained(), clock, job.Spec.TimeLimit / 4)
        {
            Validator = learners.ValidatesEveryFit || job.Data.Encoder.BaseScore is not null ? learners.Validator : null,
        };

    public async ValueTask StepAsync(IJobShards shards, CancellationToken stop)
    {
        IShardExecutor training = shards.Of(Job.Data.Train);
        switch (_phase)
        {
            case JobPhase.Prepare:
                await Selection.StepAsync(training);
                break;
            case JobPhase.Tighten or JobPhase.Compromise:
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
        Fit[] fits = [.. new[] { Candidate.Current, _safe, _compromise }.OfType<Fit>()];
        LearnerProgress latest = fits is [] ? new(0, 0, 0, 0, []) : Constrained.Learner.Progress;
        double[] sums = fits is [.., { IsFinished: true }] ? Constrained.Outcome.Sums : latest.CheckedSums;
        var metrics = new SplitMetrics(Job.Problem.Goal, Job.Problem.Requirements, sums);
        long steps = fits.Sum(fit => fit.Learner.Progress.Steps);
        double fitting = fits.Skip(1).Sum(fit => fit.Seconds)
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

    public void SaveOrLoad(Archive archive)
    {
        Preparation.SaveOrLoad(archive, IsPartOfSweep ? [] : _preparations);
        Selection.SaveOrLoad(archive);

        // Evaluating changes no state, so a run that was past it does it again.
        JobPhase reached = archive.Value("phase", _phase < JobPhase.Evaluate ? _phase : JobPhase.Evaluate);
        for (JobPhase phase = JobPhase.Tighten; phase <= reached; phase++)
        {
            if (archive.Restoring)
            {
                Begin(phase);
            }

            if (WorkOf(phase) is { } work && !(phase == JobPhase.Baseline && IsPartOfSweep))
            {
                archive.Part($"{phase}", work);
            }
        }
    }

    private ICheckpointable? WorkOf(JobPhase phase) => phase switch
    {
        JobPhase.Tighten => _safe,
        JobPhase.Diagnose => Conflict,
        JobPhase.Compromise => _compromise,
        JobPhase.Baseline => Unconstrained,
        _ => null,
    };

    // Moves on from each phase whose work is finished.
    private void Advance()
    {
        if (_phase == JobPhase.Prepare && Selection.IsFinished)
        {
            Begin(JobPhase.Tighten);
        }

        while (_phase is >= JobPhase.Tighten and < JobPhase.Evaluate
            && WorkOf(_phase) is null or Fit { IsFinished: true } or ConflictSearch { IsFinished: true })
        {
            Begin(_phase + 1);
        }
    }

    private void Begin(JobPhase phase)
    {
        _phase = phase;
        bool isMet = Job.IsMetBy(Stated.Outcome);
        switch (phase)
        {
            case JobPhase.Tighten when isMet && Job is { Spec.Confidence: { } confidence, Data.Certification: { } rows }
                && Candidate.Validator is { } validator && CertificateSequence.IsWorthAMargin(Job, Stated.Outcome):
                NewRowAim aim = new NewRowAim(validator).ForCertificate(confidence, rows.Counts.TotalRows);
                _safe = Candidate.CreateFit(Job.Problem.Requirements, aim, Stated.Outcome, Job.Spec.TimeLimit / 2);
                break;
            case JobPhase.Diagnose when !isMet && !IsPartOfSweep && ConflictSearch.Suits(this):
                Conflict = new ConflictSearch(Job, Learners, _clock);
                break;
            case JobPhase.Compromise when Conflict is not null && Job.YieldingTo(Conflict.Suspects) is var requirements
                && requirements.Any(rule => rule.Yields) && Job.Problem.With(requirements).ViolationAt(Stated.Outcome.Sums) >= 1:
                _compromise = Candidate.CreateFit(requirements, Candidate.Aim, null, Job.Spec.TimeLimit / 4);
                break;
            case JobPhase.Baseline when Job.Spec.Requirements.Count > 0 || Job.Data.Encoder.BaseScore is not null:
                Unconstrained = _warmStart?.Unconstrained ?? FitWithoutRequirements(Job, Learners, _clock);
                break;
        }
    }

    private async ValueTask EvaluateAsync(IJobShards shards, CancellationToken stop)
    {
        try
        {
            var evaluator = new Evaluator(Job, shards, stop);
            IShardExecutor training = shards.Of(Job.Data.Train);
            (Chosen, PassedInSequence) = _safe is not null && Job.IsMetBy(_safe.Outcome)
                ? await CertificateSequence.ChooseAsync(Job, Candidate, _safe.Outcome, evaluator, training, stop)
                : (Choose(), false);
            Trained = await new ResultBuilder(this, evaluator, _clock).BuildAsync();
            _phase = OutputFolder is null ? JobPhase.Done : JobPhase.Write;
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // Nothing has changed, so a resumed run evaluates again.
        }
    }

    // In a sweep, an earlier model is kept if its objective is better and its requirements are as safe.
    private FitOutcome Choose()
    {
        if (_compromise is not null && Job.Problem.With(Job.YieldingTo(Conflict!.Suspects)).ViolationAt(_compromise.Outcome.Sums) < 1)
        {
            return _compromise.Outcome;
        }

        FitOutcome best = Stated.Outcome;
        if (_warmStart?.Incumbent is { } tighter && !Candidate.KeepsBase && Beats(tighter))
        {
            best = tighter;
        }

        return Learners.ValidatesEveryFit && _warmStart?.Unconstrained.Outcome is { } free && Beats(free)
            && ChanceOf(free) >= Math.Min(ChanceOf(best), Outlook.Aim) ? free : best;

        bool Beats(FitOutcome other) =>
            Job.IsMetBy(other) && (!Job.IsMetBy(best) || Job.Problem.ObjectiveAt(other.Sums) < Job.Problem.ObjectiveAt(best.Sums));

        double ChanceOf(FitOutcome model) =>
            Candidate.Aim is { } aim ? Outlook.Of(aim.Rows, Job.Spec.Requirements, model.Validation!).Chance : 1;
    }
}
