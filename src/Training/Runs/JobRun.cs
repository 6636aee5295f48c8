using System.Diagnostics.CodeAnalysis;
using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Learners;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>What a sweep has already fitted on the same shards, for the next run to start from and to beat.</summary>
/// <param name="Unconstrained">The finished fit with no requirements.</param>
/// <param name="Incumbent">The model that was chosen under the last, tighter bound; null at the first.</param>
internal sealed record WarmStart(Fit Unconstrained, FitOutcome? Incumbent);

/// <summary>All the state of a job in training, which goes through the <see cref="JobPhase"/>s in order.</summary>
internal sealed class JobRun : IJobRun
{
    // Tighter bounds may conflict so badly that the model misses a stated one. It is then tried once more, with half the margin.
    private static readonly double[] Margins = [1, 0.5];

    private readonly TimeProvider _clock;
    private readonly WarmStart? _warmStart;
    private readonly List<Fit> _fits = [];

    public JobRun(PreparedJob job, TimeProvider clock, WarmStart? warmStart = null)
    {
        Job = job;
        _clock = clock;
        _warmStart = warmStart;
        Learners = job.CreateLearners();
        Begin(job.Problem.Requirements);
        Unconstrained = warmStart?.Unconstrained ?? (job.Spec.Requirements.Count == 0 ? null : FitWithoutRequirements(job, clock));
    }

    public PreparedJob Job { get; }

    /// <summary>Where the last phase writes the outputs; null to write none.</summary>
    public string? OutputFolder { get; init; }

    public LearnerFactory Learners { get; }

    public JobPhase Phase { get; private set; } = JobPhase.Fit;

    public bool IsFinished => Phase == JobPhase.Done;

    public List<Warning> Warnings { get; } = [];

    /// <summary>The fit under the bounds as the user stated them.</summary>
    public Fit Stated => _fits[0];

    /// <summary>The latest fit under the requirements.</summary>
    public Fit Constrained => _fits[^1];

    /// <summary>Null where the job has no requirements.</summary>
    public Fit? Unconstrained { get; }

    /// <summary>Null unless the requirements were missed and a search could tell why.</summary>
    public ConflictSearch? Conflict { get; private set; }

    /// <summary>The curves of <see cref="Constrained"/>.</summary>
    public History History { get; private set; }

    /// <summary>Whether the first fit with a margin for the certificate met its tighter bounds.</summary>
    public bool ReachedItsMargin => _fits is [_, { IsFeasible: true }];

    public bool IsPartOfSweep => _warmStart is not null;

    /// <summary>The job's model. The training rows alone decide, so only one model is ever certified.</summary>
    public FitOutcome Chosen
    {
        get
        {
            FitOutcome own = Meets(Constrained.Outcome) ? Constrained.Outcome : Stated.Outcome;

            // The unconstrained model has no margin for a certificate.
            FitOutcome?[] rivals = [_warmStart?.Incumbent, Job.Spec.Confidence is null ? _warmStart?.Unconstrained.Outcome : null];
            return rivals.OfType<FitOutcome>().Prepend(own).Where(Meets).MinBy(fit => Job.Problem.ObjectiveAt(fit.Sums)) ?? own;
        }
    }

    /// <summary>The model and its result, from the end of <see cref="JobPhase.Evaluate"/>.</summary>
    public TrainedJob Trained { get => field ?? throw new InvalidOperationException("The job has not been evaluated."); private set; }

    public static Fit FitWithoutRequirements(PreparedJob job, TimeProvider clock) =>
        new(job.CreateLearners().Unconstrained(), clock, job.Spec.TimeLimit / 4);

    public async ValueTask StepAsync(IJobShards shards, CancellationToken stop)
    {
        IShardExecutor training = shards.Of(Job.Data.Train);
        switch (Phase)
        {
            case JobPhase.Fit or JobPhase.Tighten:
                await StepConstrainedAsync(training);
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
                Phase = JobPhase.Done;
                break;
        }

        Advance();
    }

    public JobResult Snapshot()
    {
        LearnerProgress latest = Constrained.Learner.Progress;
        double[] sums = Constrained.IsFinished ? Constrained.Sums : latest.CheckedSums;
        var metrics = new SplitMetrics(Job.Problem.Goal, Job.Problem.Requirements, sums);
        long steps = _fits.Sum(fit => fit.Learner.Progress.Steps);
        double fitting = _fits.Sum(fit => fit.Seconds);
        double total = Job.ReadSeconds + fitting + (Conflict?.Seconds ?? 0) + (Unconstrained?.Seconds ?? 0);
        return new JobResult
        {
            Status = JobStatus.Running,
            Phase = Phase.Describe(),
            Method = Job.Spec.Method.Name,
            Steps = steps,
            StepLimit = steps - latest.Steps + latest.PlannedSteps,
            DataPasses = Math.Round(_fits.Sum(fit => fit.Learner.Progress.DataPasses), 2),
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
        for (int i = 0; i < _fits.Count; i++)
        {
            archive.Part(i == 0 ? "constrained" : $"tightened{i}", _fits[i]);
            Advance();
        }

        archive.Part("history", History);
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

    private async ValueTask StepConstrainedAsync(IShardExecutor training)
    {
        Learner learner = Constrained.Learner;
        LearnerProgress before = learner.Progress;
        await Constrained.StepAsync(training);
        if (learner.Progress.Checks > before.Checks)
        {
            bool hasStopped = learner.Stop != StopReason.None;
            History.Record(learner.Progress, hasStopped ? learner.Progress.Steps : before.Steps, isLast: hasStopped);
        }
    }

    private async ValueTask EvaluateAsync(IJobShards shards, CancellationToken stop)
    {
        try
        {
            Trained = await new ResultBuilder(this, new Evaluator(Job, shards, stop), _clock).BuildAsync();
            Phase = OutputFolder is null ? JobPhase.Done : JobPhase.Write;
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // Nothing has changed, so a resumed run evaluates again.
        }
    }

    // Moves on from each phase whose work is finished.
    private void Advance()
    {
        if (Phase is JobPhase.Fit or JobPhase.Tighten && Constrained.IsFinished)
        {
            Phase = TryBeginTightenedFit() ? JobPhase.Tighten : JobPhase.Diagnose;
            if (!Meets(Stated.Outcome) && !IsPartOfSweep && ConflictSearch.Suits(this))
            {
                Conflict = new ConflictSearch(Job, Learners, _clock);
            }
        }

        if (Phase == JobPhase.Diagnose && Conflict is null or { IsFinished: true })
        {
            Phase = JobPhase.Baseline;
        }

        if (Phase == JobPhase.Baseline && Unconstrained is null or { IsFinished: true })
        {
            Phase = JobPhase.Evaluate;
        }
    }

    private bool TryBeginTightenedFit()
    {
        bool lacksMargin = Meets(Stated.Outcome) && (Constrained == Stated || !Meets(Constrained.Outcome));
        if (!lacksMargin || _fits.Count > Margins.Length || Job is not { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            return false;
        }

        Begin(Tightening.Of(Job.Problem, Stated.Sums, rows.Counts.TotalRows, confidence, Margins[_fits.Count - 1]));
        return true;
    }

    [MemberNotNull(nameof(History))]
    private void Begin(CompiledRequirement[] requirements)
    {
        // The fits under the requirements share the time limit. The first with a margin is the one that usually counts.
        double share = Job.Spec.Confidence is null ? 1 : _fits.Count == 1 ? 0.5 : 0.25;
        _fits.Add(new Fit(Learners.Constrained(requirements, _warmStart?.Incumbent?.Parameters), _clock, share * Job.Spec.TimeLimit));
        History = new History(Job.Problem);
    }
}
