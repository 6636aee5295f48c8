using DistOpt.Core.Learners;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Runs;

/// <summary>
/// Prepares each kind of model that a job allows, and picks one. Counted objectives are noisy where a class is rare, so the kinds are
/// first compared by their log loss on the same held-out rows, with no requirements. The better one is fitted. The other is fitted too
/// if that misses the requirements, or if it is trees that are not clearly worse, since those bend to a rule at less cost. It is chosen
/// only if it alone meets the requirements or is clearly better under them.
/// </summary>
internal sealed class ModelSelection : ICheckpointable
{
    // In standard errors of the paired difference in log loss.
    private const double ClearlyWorse = 3;

    // In standard errors of one objective. Two models err on many of the same rows, so their difference has less.
    private const double ClearlyBetter = 0.5;

    private readonly PreparedJob _job;
    private readonly Preparation[] _preparations;

    // Of two kinds: each one's log loss, and the standard errors by which the first exceeds the second. Empty until compared,
    // or until a base score has passed its check.
    private double[] _comparison = [];
    private bool _isScreened;

    /// <param name="job">The job.</param>
    /// <param name="preparations">One for each kind. Their owner saves them.</param>
    /// <param name="clock">Times the work.</param>
    /// <param name="start">Parameters to start from, if there is one kind.</param>
    public ModelSelection(PreparedJob job, Preparation[] preparations, TimeProvider clock, double[]? start = null)
    {
        // With a certificate, the fit with its margin takes the larger part of the time.
        TimeSpan? timeLimit = job.Spec.TimeLimit / preparations.Length / (job.Spec.Confidence is null ? 1 : 4);
        (_job, _preparations) = (job, preparations);
        Candidates = [.. preparations.Where(kind => !kind.IsWitness).Select(kind => new Candidate(job, kind, clock, timeLimit, start))];
    }

    public Candidate[] Candidates { get; }

    public bool IsPrepared => Array.TrueForAll(_preparations, kind => kind.IsFinished) && (_preparations is [_] || _comparison is not []);

    public bool IsFinished => IsPrepared && Favourite.Phase == JobPhase.Done && Rival?.Phase is null or JobPhase.Done;

    /// <summary>Whether the kind is known, which it may be before any fit.</summary>
    public bool HasChosenKind => IsFinished || (IsPrepared && !IsClose);

    /// <summary>The candidate in hand, and at the end the best.</summary>
    public Candidate Current =>
        !IsPrepared ? Array.FindLast(Candidates, candidate => !candidate.Preparation.IsFinished) ?? Candidates[0]
        : IsFinished ? field ??= Rival is { } rival && Beats(rival, Favourite) ? rival : Favourite
        : Favourite.Phase == JobPhase.Done ? Rival!
        : Favourite;

    private NetworkLearners Linear => (NetworkLearners)Candidates[0].Learners;

    private TreeLearners Trees => (TreeLearners)Candidates[1].Learners;

    private bool IsClose => _comparison is [_, _, double excess] && excess is > -ClearlyWorse and <= 0;

    // A tie goes to the simpler, which is first.
    private Candidate Favourite => Candidates[_comparison is [_, _, > 0] ? 1 : 0];

    // The other kind, if it is worth fitting once the favourite has been.
    private Candidate? Rival =>
        Favourite.Phase == JobPhase.Done && (IsClose || (!_job.IsMetBy(Favourite.Outcome) && _job.Impossible.Count == 0))
            ? Array.Find(Candidates, candidate => candidate != Favourite)
            : null;

    /// <summary>Null where there was nothing to compare.</summary>
    public double? LogLossOf(Candidate candidate) => _comparison is [] ? null : _comparison[Array.IndexOf(Candidates, candidate)];

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        if (!_isScreened && _preparations is [{ IsFinished: false, Learners: NetworkLearners }, { IsWitness: false } ofTrees])
        {
            await (ofTrees.IsFinished ? ScreenAsync(shards) : ofTrees.StepAsync(shards));
        }
        else if (Array.Find(_preparations, kind => !kind.IsFinished) is { } unprepared)
        {
            await unprepared.StepAsync(shards);
        }
        else if (!IsPrepared && _preparations[^1] is { IsWitness: true, Learners: TreeLearners witness })
        {
            await BaseScoreCheck.RunAsync(witness, shards);
            _comparison = [0];
        }
        else if (!IsPrepared)
        {
            RowSelection rows = Linear.ComparedRows(Trees.HeldOut!.Folds);
            ScoreSample linear = await Linear.SampleOutcomeAsync(rows, shards, CancellationToken.None);
            ScoreSample trees = await Trees.SampleOutcomeAsync(rows, shards, CancellationToken.None);
            _comparison = [linear.LogLoss(), trees.LogLoss(), linear.ExcessLossOver(trees)];
        }
        else
        {
            await Current.StepAsync(shards);
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        _comparison = archive.Values("comparison", _comparison);
        _isScreened = archive.Value("screened", _isScreened);
        for (int i = 0; IsPrepared && i < Candidates.Length; i++)
        {
            archive.Part($"candidate{i}", Candidates[i]);
        }
    }

    // No regularisation saves a linear model that does worse on the rows that it was fitted to than trees do on rows held out.
    private async ValueTask ScreenAsync(IShardExecutor shards)
    {
        RowSelection rows = Trees.HeldOut!.Folds.AllHeldOut;
        if (Linear.IsSearching && await Trees.SampleOutcomeAsync(rows, shards, CancellationToken.None) is var trees
            && (await Linear.SampleFittedAsync(rows, shards, CancellationToken.None)).ExcessLossOver(trees) is > 0 and double excess)
        {
            Linear.StopPreparing();
            _comparison = [double.NaN, trees.LogLoss(), excess];
        }

        _isScreened = true;
    }

    private bool Beats(Candidate rival, Candidate favourite)
    {
        if (!_job.IsMetBy(rival.Outcome) || !_job.IsMetBy(favourite.Outcome))
        {
            return _job.Problem.ViolationAt(rival.Outcome.Sums) < _job.Problem.ViolationAt(favourite.Outcome.Sums);
        }

        RateEstimate objective = RequirementEstimate.GroupsOf(
            favourite.Validator!.Rows.Problem.Goal, _job.Spec.Objective.Quantity.Metric, favourite.Outcome.Validation!.Sums)[0];
        return rival.Merit(rival.Outcome) < favourite.Merit(favourite.Outcome) - (ClearlyBetter * objective.StandardError);
    }
}
