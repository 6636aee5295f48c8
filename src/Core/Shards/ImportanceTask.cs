using DistOpt.Core.Models;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>A model's feature importances. Shards are alike, so the first stands for all, and the others reply with nothing.</summary>
internal sealed class ImportanceTask(Model model) : ShardTask<TableShard, double[]>
{
    public override long ReplyBytes => sizeof(int) + (sizeof(double) * (long)model.Features);

    protected override long Cost(TableShard shard) => model.CostOf(shard.Rows.Features);

    protected override double[] Run(TableShard shard) => shard.Place.Index == 0 ? model.Importances(shard.Rows.Features) : [];

    protected override double[] Add(double[] total, double[] part) => total;
}
