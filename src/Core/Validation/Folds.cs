using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Validation;

/// <summary>
/// Stratified folds of the training rows. Fold k holds out <paramref name="Width"/> consecutive slices of every stratum, from slice
/// k·Width. The folds need not cover all <see cref="ShardRows.Slices"/>: on a large table one slice is enough.
/// </summary>
internal readonly record struct Folds(int Count, int Width)
{
    /// <summary>The fold that holds nothing out.</summary>
    public const int None = -1;

    public static Folds OneSlice => new(1, 1);

    /// <summary>The share of the rows that some fold holds out.</summary>
    public double Coverage => (double)Count * Width / ShardRows.Slices;

    public static Folds Covering(int count) => new(count, ShardRows.Slices / count);

    /// <summary>The rows that a fold holds out, a range for each stratum that has some.</summary>
    public RowRange[] HeldOut(TableShard shard, int fold)
    {
        Folds folds = this;
        return fold == None
            ? []
            : [.. StrataOf(shard).Select(stratum => folds.HeldOut(shard, stratum, fold)).Where(rows => rows.Count > 0)];
    }

    public RowRange HeldOut(TableShard shard, int stratum, int fold) => Slices(shard, stratum, fold * Width, (fold + 1) * Width);

    /// <summary>The rows that a fold trains on, in up to two ranges for each stratum.</summary>
    public RowRange[] Training(TableShard shard, int fold)
    {
        Folds folds = this;
        return [.. StrataOf(shard).SelectMany(stratum => folds.Training(shard, stratum, fold))];
    }

    /// <summary>
    /// The same rows, scaled to stand for their whole strata, so that rates compiled for all the training rows apply to them.
    /// A stratum that lies wholly in the fold is kept, since nothing else could stand for it.
    /// </summary>
    public RowRange[] ScaledTraining(TableShard shard, int fold)
    {
        List<RowRange> ranges = [];
        foreach (int stratum in StrataOf(shard))
        {
            RowRange whole = Slices(shard, stratum, 0, ShardRows.Slices);
            RowRange[] kept = Training(shard, stratum, fold);
            double scale = WeightOf(shard.Rows, whole) / kept.Sum(range => WeightOf(shard.Rows, range));
            ranges.AddRange(kept is [] ? [whole] : kept.Select(range => range with { Scale = scale }));
        }

        return [.. ranges];
    }

    public static double WeightOf(ShardRows rows, RowRange range)
    {
        if (rows.Weights.IsEmpty)
        {
            return range.Count;
        }

        double total = 0;
        foreach (float weight in rows.Weights.Span.Slice(range.Start, range.Count))
        {
            total += weight;
        }

        return total;
    }

    private static IEnumerable<int> StrataOf(TableShard shard) =>
        Enumerable.Range(0, shard.Layout.Strata).Where(s => shard.Rows.StratumStarts[s + 1] > shard.Rows.StratumStarts[s]);

    private static RowRange Slices(TableShard shard, int stratum, int first, int end)
    {
        int start = SliceStart(shard, stratum, first);
        return new RowRange(stratum, start, SliceStart(shard, stratum, end) - start, 1);
    }

    private static int SliceStart(TableShard shard, int stratum, int slice)
    {
        if (shard.Rows.SliceStarts is { } starts)
        {
            return starts[(stratum * ShardRows.Slices) + slice];
        }

        // The rounding differs between strata and shards, so that the rows of small strata do not all fall in one fold.
        int start = shard.Rows.StratumStarts[stratum], rounding = 7 * (stratum + shard.Place.Index) % ShardRows.Slices;
        return start + (int)((((long)(shard.Rows.StratumStarts[stratum + 1] - start) * slice) + rounding) / ShardRows.Slices);
    }

    private RowRange[] Training(TableShard shard, int stratum, int fold)
    {
        (int first, int end) = fold == None ? (0, 0) : (fold * Width, (fold + 1) * Width);
        return Array.FindAll([Slices(shard, stratum, 0, first), Slices(shard, stratum, end, ShardRows.Slices)], range => range.Count > 0);
    }
}
