using System.Numerics;
using DistOpt.Core.Sampling;
using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>
/// Where each row of one part goes. The rows are lined up by stratum, shuffled within each, and dealt round the shards like cards.
/// So each shard is sorted by stratum and has its share of every stratum to within one row, however the file was ordered.
/// </summary>
internal sealed class ShardPlan
{
    private const long OneShardValues = 1 << 20;
    private const long ShardValues = 1 << 23;
    private const long MostShardValues = 1 << 30;
    private const int ValuesPerFeature = 16;

    // Training's own draws use streams from 0 up, and the partition uses -1.
    private const long Stream = -2;

    private readonly long[] _starts;
    private readonly long[] _assigned;
    private readonly ulong[] _keys;

    public ShardPlan(StratumCounts counts, int shards, ulong seed)
    {
        int strata = counts.Rows.Length;
        (Shards, _starts, _assigned, _keys) = (shards, new long[strata + 1], new long[strata], new ulong[strata]);
        for (int stratum = 0; stratum < strata; stratum++)
        {
            // Keyed by where the stratum starts, which strata that only other parts have cannot change.
            _keys[stratum] = new CounterRng(seed, _starts[stratum], Stream).Next();
            _starts[stratum + 1] = _starts[stratum] + counts.Rows[stratum];
        }
    }

    public int Shards { get; }

    /// <summary>A power of two that depends on the data's size alone, so that no machine changes the model.</summary>
    public static int DefaultShards(long values, int features)
    {
        long shards = values <= OneShardValues
            ? 1
            : Math.Max(2, (long)BitOperations.RoundUpToPowerOf2((ulong)((values - 1) / ShardValues) + 1));

        // Every shard returns a dense gradient at every step, which must not outweigh its rows.
        while (shards > 1 && values / shards < (long)ValuesPerFeature * features && values / shards < MostShardValues / 2)
        {
            shards /= 2;
        }

        return (int)Math.Min(shards, Limits.Shards);
    }

    /// <summary>The shard and the place in it of a stratum's next row.</summary>
    public (int Shard, int Place) Assign(int stratum)
    {
        long rank = _starts[stratum] + Permutation.Place(_assigned[stratum]++, _starts[stratum + 1] - _starts[stratum], _keys[stratum]);
        (long place, long shard) = Math.DivRem(rank, Shards);
        return ((int)shard, (int)place);
    }

    public long Rows(int shard) => Before(_starts[^1], shard);

    public int[] StratumStarts(int shard) => Array.ConvertAll(_starts, start => (int)Before(start, shard));

    // How many of the first rows in line fall to a shard.
    private long Before(long rank, int shard) => (rank + Shards - 1 - shard) / Shards;
}
