using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A plan's ensembles as they grow side by side, a tree each at a time.</summary>
internal sealed class Forest(BoostingPlan plan) : ICheckpointable
{
    private readonly GrowthRounds _rounds = new(plan);
    private List<Tree>[] _trees = Array.ConvertAll(plan.Members, _ => new List<Tree>());

    /// <summary>How many trees each member has.</summary>
    public int Count => _trees[0].Count;

    /// <summary>Each member's first trees.</summary>
    public Ensemble[] First(int trees) => Array.ConvertAll(_trees, grown => new Ensemble(plan.Target?.Bias ?? 0, grown[..trees]));

    /// <summary>The task that gives a shard the state after the trees so far.</summary>
    public StartBoostingTask Start() => new(plan, First(Count));

    /// <summary>Grows each member's next tree. The shards then hold its scores, so add it or stop.</summary>
    public ValueTask<GrownTree[]> GrowAsync(
        Func<ShardTask> restart, double dispersion, IShardExecutor shards, CancellationToken cancellation) =>
        plan.Table.Shards == 1
            ? new GrowWholeTreesTask(plan.Key, Count, plan.Members.Length * plan.Settings.Leaves, dispersion) { Restart = restart }
                .RunAsync(shards, cancellation)
            : _rounds.GrowAsync(Count, dispersion, restart, shards, cancellation);

    public void Add(GrownTree[] grown)
    {
        for (int m = 0; m < grown.Length; m++)
        {
            _trees[m].Add(grown[m].Tree);
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        Ensemble[] members = Ensemble.SaveOrLoad(archive, "trees", First(Count));
        _trees = archive.Restoring && members is not [] ? Array.ConvertAll(members, member => member.Trees.ToList()) : _trees;
    }
}
