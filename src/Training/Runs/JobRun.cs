using System.Diagnostics.CodeAnalysis;
using DistOpt.Core.Certificates;
using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>What a sweep has already fitted on the same shards, for the next run to start from and to beat.</summary>
/// <param name="Unconstrained">The finished fit with no requirements.</param>
/// <param name="Incumbent">The fit that was chosen under the last, tighter bound; null at the first.</param>
internal sealed record WarmStart(Fit Unconstrained, Fit? Incumbent);

/// <summary>
/// All the state of a job in training. Its fits come in this order: one under the bounds as stated; with <c>confidence</c>,
/// one under tighter bounds; after a miss, a search for what clashes; and one with no requirements, to show what they cost.
/// </summary>
internal sealed class JobRun : ICheckpointable
{
    // Tighter bounds may clash so badly that the model misses a stated one. It is then tried once more, with half the margin.
    private static readonly double[] Margins = [1, 0.5];

    private readonly TimeProvider _clock;
    private readonly WarmStart? _warmStart;
    private readonly List<Fit> _fits = [];

    public JobRun(PreparedJob job, TimeProvider clock, WarmStart? warmStart = null)
    {
        (Job, _clock, _warmStart) = (job, clock, warmStart);
        Begin(job.Problem.Requirements);
        Unconstrained = warmStart?.Unconstrained ?? (job.Spec.Requirements.Count == 0 ? null : FitWithoutRequirements(job, clock));
    }

    public PreparedJob Job { get; }

    /// <summary>The fit under the bounds as the user stated them.</summary>
    public Fit Stated => _fits[0];

    /// <summary>The latest fit under the requirements.</summary>
    public Fit Constrained => _fits[^1];

    /// <summary>Null where the job has no requirements.</summary>
    public Fit? Unconstrained { get; }

    /// <summary>Null unless the requirements were missed and a search could tell why.</summary>
    public ConflictSearch? Clash { get; private set; }

    /// <summary>The curves of <see cref="Constrained"/>.</summary>
    public History History { get; private set; }

    public bool IsFinished => Constrained.IsFinished && Clash?.IsFinished != false && Unconstrained?.IsFinished != false;

    /// <summary>Whether the first fit with a margin for the certificate met its tighter bounds.</summary>
    public bool ReachedItsMargin => _fits is [_, { IsFeasible: true }];

    public bool IsPartOfSweep => _warmStart is not null;

    /// <summary>The fit whose model is the job's. The training rows alone decide, so only one model is ever certified.</summary>
    public Fit Chosen
    {
        get
        {
            Fit own = Meets(Constrained) ? Constrained : Stated;

            // The unconstrained model has no margin for a certificate.
            Fit?[] rivals = [_warmStart?.Incumbent, Job.Spec.Confidence is null ? _warmStart?.Unconstrained : null];
            return rivals.OfType<Fit>().Prepend(own).Where(Meets).MinBy(fit => Job.Problem.ObjectiveAt(fit.Sums)) ?? own;
        }
    }

    private string Phase => Constrained.IsFinished
        ? Clash is { IsFinished: false } ? "looking for the requirements that clash" : "fitting without requirements, to compare"
        : Constrained == Stated ? "fitting" : "fitting with a margin for the certificate";

    public static Fit FitWithoutRequirements(PreparedJob job, TimeProvider clock) =>
        new(new AutoMethod(job.Problem.With([]), job.Spec.Seed), clock, job.Spec.TimeLimit / 4);

    public async ValueTask StepAsync(IOracle oracle, CancellationToken cancellation)
    {
        if (Constrained.IsFinished)
        {
            await (Clash is { IsFinished: false }
                ? Clash.StepAsync(oracle, cancellation)
                : Unconstrained?.StepAsync(oracle, cancellation) ?? default);
            return;
        }

        Method method = Constrained.Method;
        (long step, long checks) = (method.Step, method.Checks);
        await Constrained.StepAsync(oracle, cancellation);
        if (method.Checks > checks)
        {
            History.Record(method, method.Stop == StopReason.None ? step : method.Step);
        }

        PlanWhatFollows();
    }

    /// <summary>Where the job stands, with the values at the latest check. Call it between steps.</summary>
    public JobResult Snapshot()
    {
        Method method = Constrained.Method;
        double[] sums = Constrained.IsFinished ? Constrained.Sums : method.CheckedSums;
        var metrics = new SplitMetrics(Job.Problem.Goal, Job.Problem.Requirements, sums);
        (long steps, double fitting) = (_fits.Sum(fit => fit.Method.Step), _fits.Sum(fit => fit.Seconds));
        double total = Job.ReadSeconds + fitting + (Clash?.Seconds ?? 0) + (Unconstrained?.Seconds ?? 0);
        return new JobResult
        {
            Status = JobStatus.Running,
            Phase = Phase,
            Method = Job.Spec.Method.Name,
            Steps = steps,
            StepLimit = steps - method.Step + (method is AutoMethod auto ? auto.Horizon : method.Steps),
            DataPasses = Math.Round(_fits.Sum(fit => fit.Method.DataPasses), 2),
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
        for (int i = 0; i < _fits.Count; i++)
        {
            archive.Part(i == 0 ? "constrained" : $"tightened{i}", _fits[i]);
            if (archive.Restoring)
            {
                PlanWhatFollows();
            }
        }

        archive.Part("history", History);
        if (Clash is not null)
        {
            archive.Part("clash", Clash);
        }

        if (Unconstrained is not null)
        {
            archive.Part("unconstrained", Unconstrained);
        }
    }

    private bool Meets(Fit fit) => fit.IsFinished && Job.Problem.ViolationAt(fit.Sums) <= Fit.Rounding;

    // The finished fits' sums decide what follows, so a restored run plans the same.
    private void PlanWhatFollows()
    {
        if (!Constrained.IsFinished)
        {
            return;
        }

        bool lacksMargin = Meets(Stated) && (Constrained == Stated || !Meets(Constrained)) && _fits.Count <= Margins.Length;
        if (lacksMargin && Job is { Spec.Confidence: { } confidence, Data.Certification: { } rows })
        {
            Begin(Tightening.Of(Job.Problem, Stated.Sums, rows.Counts.TotalRows, confidence, Margins[_fits.Count - 1]));
        }
        else if (!Meets(Stated) && !IsPartOfSweep && ConflictSearch.Suits(Job, Stated.Method))
        {
            Clash = new ConflictSearch(Job, _clock);
        }
    }

    [MemberNotNull(nameof(History))]
    private void Begin(CompiledRequirement[] requirements)
    {
        // The fits under the requirements share the time limit. The first with a margin is the one that usually counts.
        double share = Job.Spec.Confidence is null ? 1 : _fits.Count == 1 ? 0.5 : 0.25;
        Method method = Job.CreateMethod(Job.Problem.With(requirements, _warmStart?.Incumbent?.Method.Answer));
        _fits.Add(new Fit(method, _clock, share * Job.Spec.TimeLimit));
        History = new History(Job.Problem);
    }
}
