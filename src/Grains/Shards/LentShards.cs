using System.Collections.Concurrent;
using DistOpt.Core.Tasks;

namespace DistOpt.Grains.Shards;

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

    public void TakeBack(ShardSet set) => _lent.TryRemove(set.Name, out _);

    public ShardGroup Open(string name, int first, int count) => new(_lent[name][first..(first + count)]);
}
