using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>Some of the buckets that each stratum's rows are cut into for validation.</summary>
/// <param name="Buckets">A bit for each.</param>
/// <param name="IsScaled">
/// Whether the rows are scaled to stand for their whole strata, so that rates compiled for all the rows apply to them.
/// </param>
internal readonly record struct RowSelection(int Buckets, bool IsScaled = false)
{
    public const int BucketCount = ShardRows.Slices;

    public static RowSelection All => Between(0, BucketCount);

    public IEnumerable<int> EachBucket => Enumerable.Range(0, BucketCount).Where(Contains);

    public static RowSelection Between(int first, int end) => new((1 << end) - (1 << first));

    public bool Contains(int bucket) => ((Buckets >> bucket) & 1) == 1;

    /// <summary>The shard's selected rows, in order. No range is empty.</summary>
    public RowRange[] RangesIn(TableShard shard)
    {
        List<RowRange> ranges = [];
        for (int stratum = 0; stratum < shard.Layout.Strata; stratum++)
        {
            int start = shard.Rows.StratumStarts[stratum];
            if (new RowRange(stratum, start, shard.Rows.StratumStarts[stratum + 1] - start, 1) is { Count: > 0 } whole)
            {
                ranges.AddRange(Buckets == All.Buckets ? [whole] : Within(shard, whole));
            }
        }

        return [.. ranges];
    }

    private static double WeightOf(ShardRows rows, RowRange range)
    {
        double total = rows.Weights.IsEmpty ? range.Count : 0;
        foreach (float weight in rows.Weights.IsEmpty ? [] : rows.Weights.Span.Slice(range.Start, range.Count))
        {
            total += weight;
        }

        return total;
    }

    private static int BucketStart(TableShard shard, RowRange whole, int bucket)
    {
        if (shard.Rows.SliceStarts is { } starts)
        {
            return starts[(whole.Stratum * BucketCount) + bucket];
        }

        // The rounding differs between strata and shards, so that the rows of small strata do not all fall in one fold.
        int rounding = 7 * (whole.Stratum + shard.Place.Index) % BucketCount;
        return whole.Start + (int)((((long)whole.Count * bucket) + rounding) / BucketCount);
    }

    private List<RowRange> Within(TableShard shard, RowRange whole)
    {
        List<RowRange> kept = [];
        for (int first = 0, end; first < BucketCount; first = end + 1)
        {
            for (end = first; Contains(end);)
            {
                end++;
            }

            int start = BucketStart(shard, whole, first), count = BucketStart(shard, whole, end) - start;
            if (count > 0)
            {
                kept.Add(whole with { Start = start, Count = count });
            }
        }

        if (!IsScaled)
        {
            return kept;
        }

        // A stratum that lies wholly outside the selection is kept, since nothing else could stand for it.
        double scale = WeightOf(shard.Rows, whole) / kept.Sum(range => WeightOf(shard.Rows, range));
        return kept is [] ? [whole] : kept.ConvertAll(range => range with { Scale = scale });
    }
}
