using DistOpt.Core.Models;
using DistOpt.Core.Oracles;

namespace DistOpt.Core.Shards;

/// <summary>A linear model or a perceptron over the encoded features of some rows.</summary>
internal sealed class NetworkView(Architecture architecture, int strata, int sums, RowSelection rows)
    : OracleView(architecture, strata, sums, rows)
{

    public override IOracleShard Open(TableShard shard) => shard.Cached(Architecture.Key, () => new ViewCache<RowSelection>(selection =>
        new NetworkShard(shard.Rows, Architecture, shard.Layout, shard.Place, new StratifiedSampler(selection.RangesIn(shard)))))[Rows];
}
