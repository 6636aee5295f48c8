using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>A network on one side of a fold: the rows that it holds out, or the others, scaled to stand for all.</summary>
internal sealed class FoldView(NetworkView whole, Folds folds, int fold, bool heldOut)
    : OracleView(whole.Architecture, whole.Strata, whole.Sums)
{
    private readonly string _key = $"{whole.Architecture} {folds} {fold} {heldOut}";

    public static FoldView Read(WireReader reader) =>
        new(NetworkView.Read(reader), reader.Value<Folds>(), reader.Value<int>(), reader.Value<bool>());

    public override IOracleShard Open(TableShard shard) => shard.Cached(_key, () =>
    {
        var sampler = new StratifiedSampler(heldOut ? folds.HeldOut(shard, fold) : folds.ScaledTraining(shard, fold));
        return new NetworkShard(shard.Rows, Architecture, shard.Layout, shard.Place, sampler);
    });

    public override void Write(WireWriter writer)
    {
        base.Write(writer);
        writer.Value(folds);
        writer.Value(fold);
        writer.Value(heldOut);
    }
}
