using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Oracles;
using DistOpt.Core.State;

namespace DistOpt.Training.Runs;

/// <summary>
/// After a miss, narrows the requirements down to those that clash. Each is left out in turn and the rest are fitted again;
/// if they are still missed, it was not to blame and stays out.
/// </summary>
internal sealed class ConflictSearch(PreparedJob job, TimeProvider clock) : ICheckpointable
{
    // It takes a fit for each requirement.
    private const int MostRequirements = 12;
    private const long MostSteps = 3000;

    private int[] _suspects = [.. Enumerable.Range(0, job.Problem.Requirements.Length)];
    private int _leftOut = job.Problem.Requirements.Length - 1;
    private Fit? _trial;

    /// <summary>The indices of requirements that were not met together.</summary>
    public IReadOnlyList<int> Suspects => _suspects;

    public bool IsFinished => _leftOut < 0 || _suspects.Length == 1;

    public double Seconds { get; private set; }

    /// <summary>Whether a search could say more than is known of a miss by this method.</summary>
    public static bool Suits(PreparedJob job, Method missed) =>
        job.Impossible.Count == 0 && job.Problem.Requirements.Length <= MostRequirements
        && missed is AutoMethod { Stop: not StopReason.TimeLimit };

    public async ValueTask StepAsync(IOracle oracle, CancellationToken cancellation)
    {
        _trial ??= CreateTrial();
        await _trial.StepAsync(oracle, cancellation);
        if (!_trial.IsFinished)
        {
            return;
        }

        // A trial that ran out of time clears nobody.
        if (!_trial.IsFeasible && _trial.Method.Stop != StopReason.TimeLimit)
        {
            _suspects = Array.FindAll(_suspects, r => r != _leftOut);
        }

        (Seconds, _leftOut, _trial) = (Seconds + _trial.Seconds, _leftOut - 1, null);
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

    private Fit CreateTrial()
    {
        var rest = job.Problem.With([.. _suspects.Where(r => r != _leftOut).Select(r => job.Problem.Requirements[r])]);
        var method = new AutoMethod(rest, job.Spec.Seed, job.Spec.Steps <= MostSteps ? job.Spec.Steps : null);
        return new Fit(method, clock, job.Spec.TimeLimit / (4 * job.Problem.Requirements.Length));
    }
}
