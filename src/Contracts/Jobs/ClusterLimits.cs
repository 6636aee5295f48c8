namespace DistOpt.Contracts.Jobs;

/// <summary>What a cluster accepts.</summary>
internal static class ClusterLimits
{
    /// <summary>Uploads and downloads travel in pieces of this many bytes, which is enough for a part of an upload to S3.</summary>
    public const int PieceBytes = 8 << 20;

    public const int NameLength = 200;

    /// <summary>The highest priority; its negative is the lowest.</summary>
    public const int Priority = 1000;

    /// <summary>Jobs of any status. The registry writes them all at each change, so their number is bounded.</summary>
    public const int Jobs = 5000;
}
