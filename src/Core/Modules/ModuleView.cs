using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Modules;

/// <summary>A user's network over the encoded features. The network is large, so it is named here and sent only once.</summary>
/// <param name="architecture">Gives the numbers of features and of classes alone.</param>
/// <param name="strata">How many strata the rows have.</param>
/// <param name="sums">How many sums a reply holds.</param>
/// <param name="rows">The rows.</param>
/// <param name="key">The <see cref="ModuleDefinition.Key"/>.</param>
internal sealed class ModuleView(Architecture architecture, int strata, int sums, RowSelection rows, string key)
    : OracleView(architecture, strata, sums, rows)
{
    public override IOracleShard? Open(TableShard shard) => shard.Find<ViewCache<RowSelection>>(key)?[Rows];

    public override long Cost(TableShard shard, Query query) => ModuleShard.CostOfAnyQuery;
}

/// <summary>Gives every shard the network that a <see cref="ModuleView"/> names.</summary>
internal sealed class LoadModuleTask(ModuleDefinition definition) : SumTask<TableShard>
{
    public override long ReplyBytes => sizeof(int);

    protected override long Cost(TableShard shard) => 0;

    protected override double[] Run(TableShard shard)
    {
        shard.Cached(definition.Key, () => new ViewCache<RowSelection>(rows => new ModuleShard(shard, definition, rows)));
        return [];
    }
}
