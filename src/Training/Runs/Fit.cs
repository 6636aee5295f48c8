using DistOpt.Core.Learners;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Runs;

/// <summary>A model, as its learner's parameters, with its sums on the training rows and their estimate for new rows, if any.</summary>
internal sealed record FitOutcome(double[] Parameters, double[] Sums, ValidationEstimate? Validation)
{
    public static async ValueTask<FitOutcome> CountAsync(
        double[] parameters, LearnerFactory learners, Validator? validator, IShardExecutor shards, CancellationToken cancellation)
    {
        double[] sums = await learners.CountAsync(parameters, shards, cancellation);
        return new(parameters, sums, validator is null ? null : await validator.EstimateAsync(parameters, sums, shards, cancellation));
    }

    /// <summary>Saves or restores one that may not exist yet.</summary>
    public static FitOutcome? SaveOrLoad(Archive archive, string name, FitOutcome? outcome)
    {
        var stored = new FitOutcome(
            archive.Values($"{name}.parameters", outcome?.Parameters ?? []),
            archive.Values($"{name}.sums", outcome?.Sums ?? []),
            ValidationEstimate.SaveOrLoad(archive, $"{name}.validation", outcome?.Validation));
        return !archive.Restoring ? outcome : stored.Sums is [] ? null : stored;
    }
}

/// <summary>One run of a learner: timed, stopped at its time limit, and ended by a count of its best model.</summary>
internal sealed class Fit(LearnerFactory learners, Learner learner, TimeProvider clock, TimeSpan? timeLimit) : ICheckpointable
{
    private FitOutcome? _outcome;

    public Learner Learner => learner;

    /// <summary>Its curves; null if nobody will see them.</summary>
    public History? History { get; init; }

    /// <summary>It must be ready by the end of the fit.</summary>
    public Validator? Validator { get; init; }

    /// <summary>The time spent in its steps, over all the processes that took them.</summary>
    public double Seconds { get; private set; }

    public bool IsFinished => _outcome is not null;

    public FitOutcome Outcome => _outcome ?? throw new InvalidOperationException("The fit has not finished.");

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        // A step is never cancelled, because that would leave no state to save.
        long start = clock.GetTimestamp();
        LearnerProgress before = learner.Progress;
        if (learner.Stop != StopReason.None)
        {
            _outcome = await FitOutcome.CountAsync(learner.Parameters, learners, Validator, shards, CancellationToken.None);
        }
        else if (Seconds >= timeLimit?.TotalSeconds)
        {
            await learner.FinishAsync(StopReason.TimeLimit, shards, CancellationToken.None);
        }
        else
        {
            await learner.StepAsync(shards, CancellationToken.None);
        }

        if (History is not null && learner.Progress is { CheckedSums: not [] } after && after.Checks > before.Checks)
        {
            bool hasStopped = learner.Stop != StopReason.None;
            History.Record(after, hasStopped ? after.Steps : before.Steps, isLast: hasStopped);
        }

        Seconds += clock.GetElapsedTime(start).TotalSeconds;
    }

    public void SaveOrLoad(Archive archive)
    {
        Seconds = archive.Value("seconds", Seconds);
        _outcome = FitOutcome.SaveOrLoad(archive, "outcome", _outcome);
        archive.Part("method", learner);
        if (History is not null)
        {
            archive.Part("history", History);
        }
    }
}
