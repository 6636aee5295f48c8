using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Sampling;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>
/// Where each row of one part goes. The rows are lined up by stratum, shuffled within each, and dealt round the shards like cards.
/// So each shard is sorted by stratum and has its share of every stratum to within one row, however the file was ordered.
/// Where clusters or time decide the folds, the same holds of each slice of a stratum.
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
    private readonly ulong[]? _keys;
    private readonly int _slices;

    /// <param name="rows">How many rows each slice of each stratum has.</param>
    /// <param name="slices">The slices in a stratum.</param>
    /// <param name="shards">The number of shards.</param>
    /// <param name="seed">The job's; null to keep each stratum's rows in their order.</param>
    public ShardPlan(long[] rows, int slices, int shards, ulong? seed)
    {
        Shards = shards;
        _slices = slices;
        _starts = new long[rows.Length + 1];
        _assigned = new long[rows.Length];
        _keys = seed is null ? null : new ulong[rows.Length];
        for (int run = 0; run < rows.Length; run++)
        {
            // Keyed by where the run starts, which strata that only other parts have cannot change.
            _keys?[run] = new CounterRng(seed!.Value, _starts[run], Stream).Next();
            _starts[run + 1] = _starts[run] + rows[run];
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

    /// <summary>Two, or as many as the limit on a shard's size calls for.</summary>
    public static int FewestShards(long values) => (int)Math.Clamp((values / (MostShardValues / 2)) + 1, 2, Limits.Shards);

    /// <summary>The shard and the place in it of a stratum's next row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Shard, int Place) Assign(int stratum, int slice)
    {
        int run = _slices == 1 ? stratum : (stratum * _slices) + slice;
        long index = _assigned[run]++;
        long rank = _starts[run] + (_keys is null ? index : Permutation.Place(index, _starts[run + 1] - _starts[run], _keys[run]));
        (long place, long shard) = Math.DivRem(rank, Shards);
        return ((int)shard, (int)place);
    }

    /// <summary>Passes over the rows of a slice of a stratum that earlier splits of the input hold.</summary>
    public void Skip(int run, long rows) => _assigned[run] += rows;

    public long Rows(int shard) => Before(_starts[^1], shard);

    public int[] StratumStarts(int shard) => [.. _starts.Where((_, run) => run % _slices == 0).Select(start => (int)Before(start, shard))];

    /// <summary>Empty unless the strata are cut into slices.</summary>
    public int[] SliceStarts(int shard) => _slices == 1 ? [] : Array.ConvertAll(_starts, start => (int)Before(start, shard));

    // How many of the first rows in line fall to a shard.
    private long Before(long rank, int shard) => (rank + Shards - 1 - shard) / Shards;
}
