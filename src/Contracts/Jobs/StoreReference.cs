namespace DistOpt.Contracts.Jobs;

/// <summary>A job names a file in the cluster's store as <c>store:PATH</c>.</summary>
internal static class StoreReference
{
    public const string Prefix = "store:";

    public static bool IsInStore(string path) => path.StartsWith(Prefix, StringComparison.Ordinal);
}
