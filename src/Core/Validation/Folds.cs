using DistOpt.Core.Shards;

namespace DistOpt.Core.Validation;

/// <summary>
/// Folds of the training rows. Fold k holds out <paramref name="Width"/> consecutive buckets, from bucket First + k·Width. They need not
/// cover all the rows: on a large table one bucket is enough. Where the buckets are periods, <paramref name="First"/> is above zero, and
/// a fold fits only on the buckets before its own.
/// </summary>
internal readonly record struct Folds(int Count, int Width, int First = 0)
{
    /// <summary>The fold that holds nothing out.</summary>
    public const int None = -1;

    public bool CoversAllRows => AllHeldOut == RowSelection.All;

    /// <summary>The rows that some fold holds out.</summary>
    public RowSelection AllHeldOut => RowSelection.Between(First, First + (Count * Width));

    public IEnumerable<int> Each => Enumerable.Range(0, Count);

    public static Folds Covering(int count) => new(count, RowSelection.BucketCount / count);

    public RowSelection HeldOut(int fold) =>
        fold == None ? default : RowSelection.Between(First + (fold * Width), First + ((fold + 1) * Width));

    public RowSelection Fitted(int fold) =>
        First > 0 && fold != None ? RowSelection.Between(0, First + (fold * Width)) : new(RowSelection.All.Buckets ^ HeldOut(fold).Buckets);

    /// <summary>The fold that holds a bucket out.</summary>
    public int FoldOf(int bucket) => (bucket - First) / Width;
}
