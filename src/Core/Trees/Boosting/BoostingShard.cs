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
    /// Runs <paramref name="work"/> for each member's index, if the shard has the plan's state after just so many trees. A shard that
    /// is a tree ahead has run a repeated call once already, and must be rebuilt like one that has moved.
    /// </summary>
    public static bool TryRun(TableShard shard, string key, int trees, Action<BoostingShard, int> work)
    {
        if (shard.Find<BoostingShard>(key) is not { } state)
        {
            return false;
        }

        lock (state._gate)
        {
            if (Array.Exists(state.Members, member => member.Trees != trees))
            {
                return false;
            }

            ParallelLoop.ForEach(state.Members.Length, shard.LeavesCoresIdle, m => work(state, m));
            return true;
        }
    }
}
