using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A shard's state while a target is boosted. All of it can be rebuilt from the plan and the trees so far.</summary>
internal sealed class BoostingShard(BoostingPlan plan, MemberShard[] members)
{
    // Held while a task runs, since a call that timed out may still be running when it is repeated.
    private readonly Lock _gate = new();

    public BoostingPlan Plan => plan;

    public MemberShard[] Members => members;

    /// <summary>
    /// Runs <paramref name="work"/> if the shard has the plan's state after just so many trees, and otherwise gives null. A shard that
    /// is a tree ahead has run a repeated call once already, and must be rebuilt like one that has moved.
    /// </summary>
    public static T? TryRun<T>(TableShard shard, string key, int trees, Func<BoostingShard, T?> work)
        where T : class
    {
        if (shard.Find<BoostingShard>(key) is not { } state)
        {
            return null;
        }

        lock (state._gate)
        {
            return Array.TrueForAll(state.Members, member => member.Trees == trees) ? work(state) : null;
        }
    }

    /// <summary>Likewise for each member's index, if the members have their gradients too.</summary>
    public static bool TryGrow(TableShard shard, string key, int trees, Action<BoostingShard, int> work) =>
        TryRun(shard, key, trees, state =>
        {
            if (!Array.TrueForAll(state.Members, member => member.HasGradients))
            {
                return null;
            }

            ParallelLoop.ForEach(state.Members.Length, shard.LeavesCoresIdle, m => work(state, m));
            return state;
        }) is not null;
}
