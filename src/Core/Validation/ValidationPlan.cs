using DistOpt.Core.Shards;

namespace DistOpt.Core.Validation;

/// <summary>How a job's rows may be held out. Each kind of model says only how many folds it can afford.</summary>
/// <param name="IsByTime">Whether the buckets are periods, in order.</param>
/// <param name="IsClustered">Whether rows come in clusters, as one person's do. A cluster lies within one bucket.</param>
internal readonly record struct ValidationPlan(bool IsByTime = false, bool IsClustered = false)
{
    private const int Half = RowSelection.BucketCount / 2;
    private const int MostFoldsByTime = 4;

    /// <summary>Whether rates vary more than independent rows' would, so that their spread between buckets must be measured.</summary>
    public bool NeedsReplicates => IsByTime || IsClustered;

    /// <summary>Folds of all the rows or, by time, of the later half.</summary>
    public Folds Folds(int count)
    {
        int byTime = Math.Min(count, MostFoldsByTime);
        return IsByTime ? new Folds(byTime, Half / byTime, Half) : Validation.Folds.Covering(count);
    }

    /// <summary>One fold of this many buckets, or of enough to measure their spread. By time they are the latest.</summary>
    public Folds OneFold(int buckets)
    {
        int width = NeedsReplicates ? Math.Max(buckets, Half / 2) : buckets;
        return new Folds(1, width, IsByTime ? RowSelection.BucketCount - width : 0);
    }
}
