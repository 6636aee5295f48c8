namespace DistOpt.Grains.Shards;

/// <summary>Who holds which shards. It decides only where they are measured, never the order in which they are added.</summary>
internal static class ShardAssigner
{
    /// <summary>
    /// Consecutive runs whose lengths differ by at most one, the longer first. With too few shards, the last silos get none.
    /// </summary>
    public static (int First, int Count)[] Runs(int shards, int silos)
    {
        var runs = new (int First, int Count)[Math.Min(shards, silos)];
        for (int i = 0, first = 0; i < runs.Length; first += runs[i++].Count)
        {
            runs[i] = (first, (shards / runs.Length) + (i < shards % runs.Length ? 1 : 0));
        }

        return runs;
    }
}
