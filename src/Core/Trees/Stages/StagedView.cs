using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Stages;

/// <summary>A linear head over the <see cref="StagedRows"/> that have this key.</summary>
internal sealed class StagedView(Architecture head, int strata, int sums, RowSelection rows, string key, StagedScores scores)
    : OracleView(head, strata, sums, rows)
{
    public static StagedView Read(WireReader reader) => new(
        Architecture.Read(reader), reader.Value<int>(), reader.Value<int>(), reader.Value<RowSelection>(), reader.Text(),
        reader.Value<StagedScores>());

    public override IOracleShard? Open(TableShard shard) => shard.Find<StagedRows>(key)?[scores, Rows];

    public override void Write(WireWriter writer)
    {
        base.Write(writer);
        writer.Text(key);
        writer.Value(scores);
    }
}
