using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>A shard that answers queries. Measuring is a pure function, safe to repeat and to call from several threads.</summary>
internal interface IOracleShard : IShard
{
    /// <summary>This shard's part of the answer. The parts of all shards add up to the whole.</summary>
    Reply Measure(Query query);

    /// <summary>About how many multiply-adds the query takes.</summary>
    long Cost(Query query);
}
