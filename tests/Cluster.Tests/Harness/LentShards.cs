using System.Collections.Concurrent;
using DistOpt.Core.Tasks;
using DistOpt.Grains.Shards;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>Shards that already exist as objects in the silo's process. Their owner keeps them, and frees them.</summary>
internal sealed class LentShards : IShardSource
{
    private readonly ConcurrentDictionary<string, IShard[]> _lent = new();

    public string Kind => "lent";

    public ShardSet Lend(IReadOnlyList<IShard> shards)
    {
        var set = new ShardSet(Kind, Guid.NewGuid().ToString("N"), shards.Count);
        _lent[set.Name] = [.. shards];
        return set;
    }

    public ShardGroup Open(string name, int first, int count) => new(_lent[name][first..(first + count)]);
}
