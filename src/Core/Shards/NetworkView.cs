using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>A linear model or a perceptron over the encoded features of some rows.</summary>
internal sealed class NetworkView(Architecture architecture, int strata, int sums, RowSelection rows)
    : OracleView(architecture, strata, sums, rows)
{

    public static NetworkView Read(WireReader reader) =>
        new(Architecture.Read(reader), reader.Value<int>(), reader.Value<int>(), reader.Value<RowSelection>());

    public override IOracleShard Open(TableShard shard) => shard.Cached(Architecture.Key, () => new ViewCache<RowSelection>(selection =>
        new NetworkShard(shard.Rows, Architecture, shard.Layout, shard.Place, new StratifiedSampler(selection.RangesIn(shard)))))[Rows];
}
