using System.Collections.Concurrent;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Grains.Shards;

/// <summary>The shards that are open on this silo.</summary>
internal sealed class ShardLedger
{
    private readonly ConcurrentDictionary<object, HeldShards> _held = new();

    public HeldShards[] Held => [.. _held.Values];

    public void Add(object holder, HeldShards shards) => _held[holder] = shards;

    public void Remove(object holder) => _held.TryRemove(holder, out _);
}
