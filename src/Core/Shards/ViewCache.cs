using System.Collections.Concurrent;
using DistOpt.Core.Oracles;

namespace DistOpt.Core.Shards;

/// <summary>Several views of one shard's rows that a fit asks in turn, each opened once.</summary>
internal sealed class ViewCache<TKey>(Func<TKey, IOracleShard> open)
    where TKey : notnull
{
    private readonly ConcurrentDictionary<TKey, IOracleShard> _opened = [];

    public IOracleShard this[TKey key] => _opened.GetOrAdd(key, open);
}
