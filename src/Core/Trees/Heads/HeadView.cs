using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Heads;

/// <summary>A linear head over the trees' estimates, on both halves of a <see cref="HeadLayout"/> or on the held-out one alone.</summary>
internal sealed class HeadView(Architecture head, int strata, int sums, bool heldOutOnly) : OracleView(head, strata, sums)
{
    public static HeadView Read(WireReader reader) =>
        new(Architecture.Read(reader), reader.Value<int>(), reader.Value<int>(), reader.Value<bool>());

    public override IOracleShard? Open(TableShard shard) =>
        shard.Find<EstimatedRows>("") is { } rows ? (heldOutOnly ? rows.HeldOut : rows.Both) : null;

    public override void Write(WireWriter writer)
    {
        base.Write(writer);
        writer.Value(heldOutOnly);
    }
}

/// <summary>A shard's estimates, ready for a head to be measured on them. A job has one set, so its key is a constant.</summary>
internal sealed record EstimatedRows(IOracleShard Both, IOracleShard HeldOut);
