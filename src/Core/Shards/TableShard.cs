using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>Part of a table's rows, and what tasks have cached about them. It knows no model: each task brings its own.</summary>
internal sealed class TableShard(ShardRows rows, SumLayout layout, ShardPlace place) : IShard
{
    private readonly Dictionary<Type, (string Key, object Value)> _cache = [];

    public ShardRows Rows => rows;

    public SumLayout Layout => layout;

    public ShardPlace Place => place;

    /// <summary>Whether the table has fewer shards than this machine has cores, so that a task should use several on one shard.</summary>
    public bool LeavesCoresIdle => place.Shards < Environment.ProcessorCount;

    public void Evict<T>()
    {
        lock (_cache)
        {
            _cache.Remove(typeof(T));
        }
    }

    /// <summary>The object cached under this key, made now if need be. One of each type is kept, so a new key evicts the last.</summary>
    public T Cached<T>(string key, Func<T> create)
        where T : class
    {
        lock (_cache)
        {
            if (Find<T>(key) is not { } value)
            {
                _cache.Remove(typeof(T));
                value = create();
                _cache[typeof(T)] = (key, value);
            }

            return value;
        }
    }

    public T? Find<T>(string key)
        where T : class
    {
        lock (_cache)
        {
            return _cache.TryGetValue(typeof(T), out (string Key, object Value) entry) && entry.Key == key ? (T)entry.Value : null;
        }
    }
}
