using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Stages;

/// <summary>A linear head over the <see cref="StagedRows"/> that have this key.</summary>
internal sealed class StagedView(Architecture architecture, int strata, int sums, RowSelection rows, string key, StagedScores scores)
    : OracleView(architecture, strata, sums, rows)
{
    public override IOracleShard? Open(TableShard shard) => shard.Find<StagedRows>(key)?[scores, Rows];
}
