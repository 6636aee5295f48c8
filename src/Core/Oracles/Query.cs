namespace DistOpt.Core.Oracles;

/// <summary>A mini-batch of about <paramref name="Size"/> rows over all shards, named by its key; or all rows.</summary>
internal readonly record struct MiniBatch(int Size, ulong Seed, long Step)
{
    public static MiniBatch All => default;

    public bool IsAll => Size == 0;
}

/// <summary>What a shard may be asked to gather beside the sums.</summary>
internal enum Survey : byte
{
    None,

    /// <summary>First and second moments of the features, for preconditioning.</summary>
    Moments,

    /// <summary>A histogram of each stratum's scores, for choosing the intercept.</summary>
    Scores,
}

/// <summary>One round's request: the sums at one or two points on the same rows, and some subgradients at the first.</summary>
internal sealed record Query(double[] Point, MiniBatch Batch = default)
{
    /// <summary>A second point to measure on the same rows, as SPIDER and MSVR need.</summary>
    public double[]? Previous { get; init; }

    /// <summary>Each weighting w, one number per sum, yields a subgradient of Σᵢ wᵢ·surrogateᵢ at the point.</summary>
    public IReadOnlyList<double[]> Weightings { get; init; } = [];

    /// <summary>The sums that matter, or null for all. A batch is spent on their rows; the other sums may come back as zero.</summary>
    public int[]? Wanted { get; init; }

    /// <summary>The cut-offs' thresholds, for sums alone; null for each shard to place its own.</summary>
    public float[]? Thresholds { get; init; }

    /// <summary>Whether a full pass is to be validated too, if the oracle can. Shards never see it.</summary>
    public bool IsValidated { get; init; }

    public Survey Survey { get; init; }
}
