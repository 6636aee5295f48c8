using DistOpt.Core.Learners;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Training.Runs;

/// <summary>The work that a factory does before its first fit: timed, and stopped at its time limit.</summary>
internal sealed class Preparation(LearnerFactory learners, TimeProvider clock, TimeSpan? timeLimit) : ICheckpointable
{
    public LearnerFactory Learners => learners;

    public bool IsFinished => learners.IsPrepared;

    public double Seconds { get; private set; }

    public bool RanOutOfTime { get; private set; }

    /// <summary>Whether it grows the trees that a base score is checked against, and gives no model.</summary>
    public bool IsWitness => learners.Task.Schema.Base is { IsWithheld: true };

    /// <summary>One for each kind of model that the job tries, and any witness. They share half of its time limit.</summary>
    public static Preparation[] For(PreparedJob job, TimeProvider clock)
    {
        LearnerFactory[] kinds = job.CreateLearners();
        if (kinds[0].Task is { Schema: { Base: { } score } schema } task && !job.Spec.Data.BaseScoreIsUnseen)
        {
            kinds = [.. kinds, new TreeLearners(task with { Schema = schema with { Base = score with { IsWithheld = true } } })];
        }

        return Array.ConvertAll(kinds, learners => new Preparation(learners, clock, job.Spec.TimeLimit / (2 * kinds.Length)));
    }

    public static void SaveOrLoad(Archive archive, Preparation[] preparations)
    {
        for (int i = 0; i < preparations.Length; i++)
        {
            archive.Part($"preparation{i}", preparations[i]);
        }
    }

    public async ValueTask StepAsync(IShardExecutor shards)
    {
        long start = clock.GetTimestamp();
        if (Seconds >= timeLimit?.TotalSeconds)
        {
            RanOutOfTime = true;
            learners.StopPreparing();
        }

        if (!IsFinished)
        {
            await learners.PrepareStepAsync(shards, CancellationToken.None);
        }

        Seconds += clock.GetElapsedTime(start).TotalSeconds;
    }

    public void SaveOrLoad(Archive archive)
    {
        Seconds = archive.Value("seconds", Seconds);
        RanOutOfTime = archive.Value("ranOutOfTime", RanOutOfTime);
        archive.Part("learners", learners);
    }
}
