using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>
/// A paper's method on all the rows, and on each fold to validate it, a step of each in turn. The parameters are theirs in that order,
/// and all else is the first one's.
/// </summary>
internal sealed class CrossFitLearner(Learner[] learners) : Learner
{
    public override StopReason Stop => Unfinished.Any() ? StopReason.None : learners[0].Stop;

    public override LearnerProgress Progress => learners[0].Progress;

    public override double[] Parameters => [.. learners.SelectMany(learner => learner.Parameters)];

    public override double[]? Multipliers => learners[0].Multipliers;

    private IEnumerable<Learner> Unfinished => learners.Where(learner => learner.Stop == StopReason.None);

    public override async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        foreach (Learner learner in Unfinished)
        {
            await learner.StepAsync(shards, cancellation);
        }
    }

    public override async ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation)
    {
        foreach (Learner learner in Unfinished)
        {
            await learner.FinishAsync(reason, shards, cancellation);
        }
    }

    public override void SaveOrLoad(Archive archive)
    {
        for (int i = 0; i < learners.Length; i++)
        {
            archive.Part($"copy{i}", learners[i]);
        }
    }
}
