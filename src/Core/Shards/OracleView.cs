using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>Says which function of the parameters a table's shards are to measure and differentiate, and on which rows.</summary>
/// <param name="architecture">The function.</param>
/// <param name="strata">How many strata the rows have.</param>
/// <param name="sums">How many sums a reply holds.</param>
/// <param name="rows">The rows.</param>
internal abstract class OracleView(Architecture architecture, int strata, int sums, RowSelection rows)
{
    public Architecture Architecture => architecture;

    public int Strata => strata;

    public int Sums => sums;

    public RowSelection Rows => rows;

    /// <summary>Makes the task that restores the state that <see cref="Open"/> needs. It stays on the coordinator.</summary>
    public Func<ShardTask>? Recovery { get; init; }

    /// <summary>The shard's rows as this view sees them; null if the shard lacks the state for that.</summary>
    public abstract IOracleShard? Open(TableShard shard);

    public virtual long Cost(TableShard shard, Query query) => NetworkShard.Cost(query, architecture, shard.Rows.Features, shard.Place);

    public long SurveyLength(Survey survey) => survey switch
    {
        Survey.Moments => FeatureMoments.LengthFor(architecture.Features),
        Survey.Scores => (long)strata * ScoreHistogram.Bins,
        _ => 0,
    };
}
