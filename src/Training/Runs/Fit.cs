using DistOpt.Core.Learners;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Training.Runs;

/// <summary>A finished fit's model, as its learner's parameters, and the model's sums on the training rows.</summary>
internal sealed record FitOutcome(double[] Parameters, double[] Sums);

/// <summary>One run of a learner: timed, stopped at its time limit, and ended by a count of its best model on the training rows.</summary>
internal sealed class Fit(Learner learner, TimeProvider clock, TimeSpan? timeLimit) : ICheckpointable
{
    /// <summary>A violation no greater than this is floating point's, not the model's.</summary>
    public const double Rounding = 1e-12;

    public Learner Learner => learner;

    /// <summary>Its curves; null if nobody will see them.</summary>
    public History? History { get; init; }

    /// <summary>The time spent in its steps, over all the processes that took them.</summary>
    public double Seconds { get; private set; }

    /// <summary>The best model's sums; empty until it has finished.</summary>
    public double[] Sums { get; private set; } = [];

    public bool IsFinished => Sums.Length > 0;

    /// <summary>Whether its model meets, on the training rows, the requirements that it was fitted to.</summary>
    public bool IsFeasible => IsFinished && learner.Problem.ViolationAt(Sums) <= Rounding;

    public FitOutcome Outcome =>
        IsFinished ? field ??= new(learner.Parameters, Sums) : throw new InvalidOperationException("The fit has not finished.");

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        // A step is never cancelled, because that would leave no state to save.
        long start = clock.GetTimestamp();
        LearnerProgress before = learner.Progress;
        if (learner.Stop != StopReason.None)
        {
            Sums = await learner.CountAsync(shards, CancellationToken.None);
        }
        else if (Seconds >= timeLimit?.TotalSeconds)
        {
            await learner.FinishAsync(StopReason.TimeLimit, shards, CancellationToken.None);
        }
        else
        {
            await learner.StepAsync(shards, CancellationToken.None);
        }

        if (History is not null && learner.Progress is var after && after.Checks > before.Checks)
        {
            bool hasStopped = learner.Stop != StopReason.None;
            History.Record(after, hasStopped ? after.Steps : before.Steps, isLast: hasStopped);
        }

        Seconds += clock.GetElapsedTime(start).TotalSeconds;
    }

    public void SaveOrLoad(Archive archive)
    {
        Seconds = archive.Value("seconds", Seconds);
        Sums = archive.Values("sums", Sums);
        archive.Part("method", learner);
        if (History is not null)
        {
            archive.Part("history", History);
        }
    }
}
