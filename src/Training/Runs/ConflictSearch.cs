using DistOpt.Core.Learners;
using DistOpt.Core.Rates;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Training.Runs;

/// <summary>
/// After a miss, narrows the requirements down to those that clash. Each is left out in turn and the rest are fitted again;
/// if they are still missed, it was not to blame and stays out.
/// </summary>
internal sealed class ConflictSearch(PreparedJob job, LearnerFactory learners, TimeProvider clock) : ICheckpointable
{
    // It takes a fit for each requirement.
    private const int MostRequirements = 12;

    private int[] _suspects = [.. Enumerable.Range(0, job.Problem.Requirements.Length)];
    private int _leftOut = job.Problem.Requirements.Length - 1;
    private Fit? _trial;

    /// <summary>The indices of requirements that were not met together.</summary>
    public IReadOnlyList<int> Suspects => _suspects;

    public bool IsFinished => _leftOut < 0 || _suspects.Length == 1;

    public double Seconds { get; private set; }

    private CompiledRequirement[] Rest => [.. _suspects.Where(r => r != _leftOut).Select(r => job.Problem.Requirements[r])];

    /// <summary>Whether a search could say more than is known of the run's miss.</summary>
    public static bool Suits(JobRun missed) =>
        missed.Job.Impossible.Count == 0 && missed.Job.Problem.Requirements.Length <= MostRequirements
        && missed.Learners.UsesDefaultMethod && missed.Stated.Learner.Stop != StopReason.TimeLimit;

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        _trial ??= CreateTrial();
        await _trial.StepAsync(shards);
        if (!_trial.IsFinished)
        {
            return;
        }

        // A trial that ran out of time proves nothing.
        if (job.Problem.With(Rest).ViolationAt(_trial.Outcome.Sums) > PreparedJob.Rounding && _trial.Learner.Stop != StopReason.TimeLimit)
        {
            _suspects = Array.FindAll(_suspects, r => r != _leftOut);
        }

        Seconds += _trial.Seconds;
        _leftOut--;
        _trial = null;
    }

    public void SaveOrLoad(Archive archive)
    {
        _suspects = archive.Values("suspects", _suspects);
        _leftOut = archive.Value("leftOut", _leftOut);
        Seconds = archive.Value("seconds", Seconds);
        if (archive.Value("trying", _trial is not null))
        {
            archive.Part("trial", _trial ??= CreateTrial());
        }
    }

    private Fit CreateTrial() =>
        new(learners, learners.ConflictTrial(Rest), clock, job.Spec.TimeLimit / (4 * job.Problem.Requirements.Length));
}
