using System.Collections.Concurrent;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Shards;
using DistOpt.Grains.Placement;

namespace DistOpt.Grains.Shards;

/// <summary>The shards that are open on this silo, by the grain that holds them.</summary>
internal sealed class ShardLedger : ConcurrentDictionary<Grain, HeldShards>
{
    public HeldShards[] Held => [.. Values];
}

[GrainType("ledger"), Pinned]
internal sealed class LedgerGrain(ShardLedger ledger) : Grain, ILedgerGrain
{
    public Task<HeldShards[]> HeldAsync() => Task.FromResult(ledger.Held);
}
