using DistOpt.Core.Learners;
using DistOpt.Core.Rates;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Runs;

/// <summary>
/// One kind of model, fitted to a job's requirements: it is prepared, fitted on the training rows and validated. If its validation
/// values miss the bounds, it is fitted again with those bounded too.
/// </summary>
/// <param name="job">The job.</param>
/// <param name="preparation">Its own, or a sweep's.</param>
/// <param name="clock">Times the work.</param>
/// <param name="timeLimit">For the preparation and the fits together. Validation may take a quarter as much again.</param>
/// <param name="start">Parameters to start from.</param>
internal sealed class Candidate(PreparedJob job, Preparation preparation, TimeProvider clock, TimeSpan? timeLimit, double[]? start)
    : ICheckpointable
{
    // The second fit is dropped if it keeps less than this share of the first one's gain over a constant model.
    private const double LeastGainKept = 0.5;

    private Fit? _stated;
    private Fit? _refit;
    private double[] _statedValidation = [];
    private double[] _refitValidation = [];
    private double _validationSeconds;
    private bool _isValidated = true;

    public Preparation Preparation => preparation;

    public LearnerFactory Learners => preparation.Learners;

    /// <summary>The fit under the bounds as the user stated them. Read it once the preparation has finished.</summary>
    public Fit Stated => _stated ??= CreateFit(null, timeLimit - TimeSpan.FromSeconds(preparation.Seconds));

    /// <summary>Null if the model has no validation values.</summary>
    public Validator? Validator => _isValidated ? field ??= Learners.CreateValidator(Problem.Requirements) : null;

    public JobPhase Phase =>
        !preparation.IsFinished ? JobPhase.Prepare
        : !Stated.IsFinished ? JobPhase.Fit
        : Validator is not null && _statedValidation is [] ? JobPhase.Validate
        : _refit is not null && _refitValidation is [] ? JobPhase.Refit
        : JobPhase.Done;

    /// <summary>The fit in hand, and at the end the better of the two.</summary>
    public Fit Current => Phase == JobPhase.Refit || (Phase == JobPhase.Done && PrefersRefit) ? _refit! : Stated;

    /// <summary>The validation sums of <see cref="Current"/>, at the end; empty if there are none.</summary>
    public double[] Validation => Current == Stated ? _statedValidation : _refitValidation;

    public double Seconds => (_stated?.Seconds ?? 0) + _validationSeconds + (_refit?.Seconds ?? 0);

    /// <summary>
    /// Lower is better: first whether the requirements are met, then whether they validate, then the validation objective.
    /// </summary>
    public (double Violation, bool MissesOnValidation, double Objective) Rank => (
        Math.Max(Problem.ViolationAt(Current.Sums) - Fit.Rounding, 0),
        Array.Exists(Problem.Requirements, rule => ValidationSlack.IsMissedBeyondChance(rule, Validation, Validator!.Coverage)),
        ValidationSlack.ComparableObjective(Problem, Validation, Validator!));

    private RateProblem Problem => job.Problem;

    // The requirements with the slack that their validation values are given.
    private RateProblem Loosened => field ??=
        Problem.With(Array.ConvertAll(Problem.Requirements, rule => ValidationSlack.ForTraining(rule, _statedValidation, Validator!)));

    private bool PrefersRefit
    {
        get
        {
            if (_refit is not { IsFeasible: true } || Loosened.ViolationAt(_refitValidation) >= Loosened.ViolationAt(_statedValidation))
            {
                return false;
            }

            double[] constant = Problem.Layout.SumsOf(Problem.Counts, _ => Problem.BestConstant());
            double worst = Problem.ObjectiveAt(constant), gain = worst - Problem.ObjectiveAt(_statedValidation);
            return Problem.ViolationAt(constant) > 0 || !(gain > 0)
                || worst - Problem.ObjectiveAt(_refitValidation) >= LeastGainKept * gain;
        }
    }

    /// <summary>Whether validation sums are as near the bounds as training asks, or no further than this candidate's own.</summary>
    public bool Accepts(double[] validation) => Loosened.ViolationAt(validation) <= Loosened.ViolationAt(Validation);

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        switch (Phase)
        {
            case JobPhase.Prepare:
                await preparation.StepAsync(shards);
                break;
            case JobPhase.Fit or JobPhase.Refit when !Current.IsFinished:
                await Current.StepAsync(shards);
                break;
            default:
                await StepValidationAsync(Validator!, shards);
                break;
        }
    }

    /// <summary>The preparation is saved by its owner, and must be restored first.</summary>
    public void SaveOrLoad(Archive archive)
    {
        if (!preparation.IsFinished)
        {
            return;
        }

        archive.Part("constrained", Stated);
        _isValidated = archive.Value("validated", _isValidated && !archive.Restoring);
        _validationSeconds = archive.Value("validationSeconds", _validationSeconds);
        _statedValidation = archive.Values("statedValidation", _statedValidation);
        _refitValidation = archive.Values("refitValidation", _refitValidation);
        if (Validator is not null)
        {
            archive.Part("validator", Validator);
        }

        if (archive.Value("refitting", _refit is not null))
        {
            archive.Part("refit", _refit ??= CreateRefit());
        }
    }

    private async ValueTask StepValidationAsync(Validator validator, IShardExecutor shards)
    {
        long began = clock.GetTimestamp();
        if (!validator.IsReady)
        {
            await validator.StepAsync(_validationSeconds >= timeLimit?.TotalSeconds / 4, shards, CancellationToken.None);
        }
        else if (_refit is not null)
        {
            _refitValidation = await validator.EstimateAsync(_refit.Outcome.Parameters, _refit.Sums, shards, CancellationToken.None);
        }
        else
        {
            _statedValidation = await validator.EstimateAsync(Stated.Outcome.Parameters, Stated.Sums, shards, CancellationToken.None);
            bool needsRefit =
                Stated is { IsFeasible: true, Learner.Stop: not StopReason.TimeLimit } && Loosened.ViolationAt(_statedValidation) > 0;
            _refit = needsRefit ? CreateRefit() : null;
        }

        _validationSeconds += clock.GetElapsedTime(began).TotalSeconds;
    }

    private Fit CreateRefit() =>
        CreateFit(new ValidationBounds(Loosened.Requirements, Validator!), timeLimit - TimeSpan.FromSeconds(
            preparation.Seconds + Stated.Seconds));

    // Whatever time the steps before it took, a fit has a little.
    private Fit CreateFit(ValidationBounds? validated, TimeSpan? timeLeft) =>
        new(Learners.Constrained(Problem.Requirements, validated, start), clock, timeLeft < timeLimit / 10 ? timeLimit / 10 : timeLeft)
        {
            History = new History(Problem),
        };
}
