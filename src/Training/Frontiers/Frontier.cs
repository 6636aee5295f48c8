using System.Text;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Data.Storage;
using DistOpt.Training.Reports;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Training.Frontiers;

/// <summary>
/// Sweeps one requirement's bound from tight to loose over the same shards. Each fit starts from the last point's model, and
/// that model is kept unless the new one beats it. So a looser bound never has a worse training objective.
/// </summary>
/// <param name="job">The job, with the requirement at its own bound.</param>
/// <param name="index">The requirement's index.</param>
/// <param name="bounds">In any order. With none, some are chosen.</param>
/// <param name="folder">Gets a folder of outputs for each bound, then the sweep's own.</param>
/// <param name="clock">Times the fits.</param>
internal sealed class Frontier(PreparedJob job, int index, IReadOnlyList<double> bounds, string folder, TimeProvider clock) : IJobRun
{
    public const string Document = "frontier.json";
    public const string Table = "frontier.csv";
    public const string Picture = "frontier.svg";

    private static readonly JobStatus[] WorstFirst = [JobStatus.Missed, JobStatus.Uncertified, JobStatus.Unproven, JobStatus.Met];

    private readonly Preparation[] _preparations = Preparation.For(job, clock);
    private FinishedPoints _finished = new([], []);
    private FitOutcome? _incumbent;
    private JobRun? _current;

    public PreparedJob Job => job;

    /// <summary>A hash of the job, its data and the bounds, which a checkpoint must match.</summary>
    public string Fingerprint =>
        Invariant($"{job.Fingerprint} {index} ") + string.Join(',', bounds.Order().Select(bound => Invariant($"{bound}")));

    /// <summary>Null until it has finished.</summary>
    public FrontierResult? Result { get; private set; }

    public bool IsFinished => Result is not null;

    public List<Warning> Warnings { get; } = [];

    /// <summary>Awaited within the step that writes a bound's folder.</summary>
    public Func<Task>? PointWritten { get; init; }

    private Requirement Swept => job.Spec.Requirements[index];

    // With model: auto, the kind is chosen once, at the job's own bound.
    private ModelSelection Selection => field ??= new ModelSelection(job, _preparations, clock);

    private Preparation Preparation => Selection.Current.Preparation;

    private bool IsPrepared => Selection.HasChosenKind;

    private Fit Unconstrained => field ??= JobRun.FitWithoutRequirements(job, Preparation.Learners, clock);

    private double? UnconstrainedValue =>
        new SplitMetrics(job.Problem.Goal, job.Problem.Requirements, Unconstrained.Outcome.Sums).Measure(index)!.Value;

    // From the tightest bound to the loosest. They are known once the unconstrained fit has finished.
    private Requirement[] Variants => field ??=
    [
        .. (bounds.Count > 0 ? bounds : BoundGrid.For(Swept, UnconstrainedValue))
            .Select(Swept.WithBound).DistinctBy(variant => variant.Bound)
            .OrderBy(variant => variant.IsCap ? variant.Bound : -variant.Bound),
    ];

    private Requirement Variant => Variants[_finished.Points.Count];

    private string BoundText => Invariant($"{Variant.Bound:0.###############}");

    public async ValueTask StepAsync(IJobShards shards, CancellationToken stop)
    {
        if (!IsPrepared)
        {
            await Selection.StepAsync(shards.Of(job.Data.Train));
        }
        else if (!Unconstrained.IsFinished)
        {
            await Unconstrained.StepAsync(shards.Of(job.Data.Train));
        }
        else if (_finished.Points.Count == Variants.Length)
        {
            await ConcludeAsync(shards);
        }
        else
        {
            _current ??= BeginPoint();
            await _current.StepAsync(shards, stop);
            if (_current.IsFinished)
            {
                EndPoint(_current);
                await (PointWritten?.Invoke() ?? Task.CompletedTask);
            }
        }
    }

    public JobResult Snapshot() => _current is null
        ? new JobResult
        {
            Status = JobStatus.Running,
            Phase = Preparation.IsFinished ? JobPhase.Baseline.Describe() : Preparation.Learners.Activity,
        }
        : _current.Snapshot() with { Phase = Invariant($"bound {BoundText}, {_finished.Points.Count + 1} of {Variants.Length}") };

    public void SaveOrLoad(Archive archive)
    {
        Preparation.SaveOrLoad(archive, _preparations);
        Selection.SaveOrLoad(archive);
        if (!IsPrepared)
        {
            return;
        }

        archive.Part("unconstrained", Unconstrained);
        byte[] finished = archive.Values("points", JsonSerializer.SerializeToUtf8Bytes(_finished, ResultJson.Default.FinishedPoints));
        _finished = archive.Restoring ? JsonSerializer.Deserialize(finished, ResultJson.Default.FinishedPoints)! : _finished;
        _incumbent = FitOutcome.SaveOrLoad(archive, "incumbent", _incumbent);
        if (archive.Value("inPoint", _current is not null))
        {
            archive.Part("point", _current ??= BeginPoint());
        }
    }

    private JobRun BeginPoint()
    {
        // The points share the risk, so that a certificate still holds for the one that the user picks after seeing them all.
        double? confidence = 1 - ((1 - job.Spec.Confidence) / Variants.Length);
        Requirement[] requirements = [.. job.Spec.Requirements.Select((requirement, r) => r == index ? Variant : requirement)];
        PreparedJob bounded = job.With(job.Spec with { Requirements = requirements, Confidence = confidence });
        return new JobRun(bounded, clock, new WarmStart(Preparation, Unconstrained, _incumbent))
        {
            OutputFolder = Path.Combine(folder, $"bound-{BoundText}"),
        };
    }

    private void EndPoint(JobRun run)
    {
        JobResult result = run.Trained.Result;
        RequirementResult found = result.Requirements[index];
        bool missed = result.Status == JobStatus.Missed;
        _finished.Warnings.AddRange(result.CodedWarnings
            .Where(warning => warning.Code == ResultWarnings.NearlyConstantCode)
            .Select(warning => warning with { Text = $"At {BoundText}: {warning.Text}" }));
        _finished.Points.Add(new FrontierPoint(
            Variant.Bound, result.Status, found.Train!.Value, found.Test?.Value, missed ? null : result.Objective, $"bound-{BoundText}")
            .Describing(result, index));
        _incumbent = missed ? _incumbent : run.Chosen;
        _current = null;
    }

    private async ValueTask ConcludeAsync(IJobShards shards)
    {
        Model model = Preparation.Learners.ModelOf(Unconstrained.Outcome.Parameters);
        ModelMetrics free =
            await new Evaluator(job, shards, CancellationToken.None).CountAsync(model, Unconstrained.Outcome, Unconstrained.Validator);
        SplitMetrics train = free.Train;
        Warning[] warnings =
        [
            .. job.Data.Warnings,
            .. _finished.Warnings,
            .. ResultWarnings.Undefined(train, "training"),
            .. ResultWarnings.SmallGroups(train, job.Data.Strata).Distinct(),
            .. Warnings,
        ];
        List<FrontierPoint> points = _finished.Points;
        var frontier = new FrontierResult
        {
            Status = Array.Find(WorstFirst, status => points.Exists(point => point.Status == status)),
            Requirement = Swept.Text,
            RequirementNumber = index + 1,
            Confidence = job.Spec.Confidence,
            Points = points,
            Unconstrained = free.Objective(job.Spec.Objective),
            UnconstrainedValue = UnconstrainedValue,
            Data = ResultBuilder.Summarize(job.Data) with { Weight = job.Spec.Data.Weight, Entity = job.Spec.Data.Entity },
            Warnings = [.. warnings.Select(warning => warning.Text)],
            WarningCodes = [.. warnings.Select(warning => warning.Code)],
            Seed = job.Spec.Seed,
            Version = ResultBuilder.Version,
            Job = ResultBuilder.Recipe(job),
        };
        frontier = FrontierVerdict.Answered(frontier);
        await Blocking.Run(() => Write(frontier));
        Result = frontier;
    }

    private void Write(FrontierResult frontier)
    {
        AtomicFile.Write(Path.Combine(folder, Table), Encoding.UTF8.GetBytes(frontier.ToCsv()));
        AtomicFile.Write(Path.Combine(folder, Picture), Encoding.UTF8.GetBytes(FrontierPage.Svg(frontier)));
        AtomicFile.Write(Path.Combine(folder, JobOutputs.Report), FrontierPage.Of(frontier));
        AtomicFile.Write(Path.Combine(folder, Document), ResultJson.ToBytes(frontier, ResultJson.Default.FrontierResult));
    }
}
