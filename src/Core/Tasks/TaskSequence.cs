namespace DistOpt.Core.Tasks;

/// <summary>Tasks that only build state, run one after another on each shard.</summary>
internal sealed class TaskSequence(params ShardTask[] tasks) : SumTask<IShard>
{
    public override long ReplyBytes => sizeof(int);

    public override bool AddsInAnyOrder => true;

    protected override long Cost(IShard shard) => tasks.Sum(task => task.CostOn(shard));

    protected override double[] Run(IShard shard)
    {
        Array.ForEach(tasks, task => task.RunOn(shard, null));
        return [];
    }
}
