namespace DistOpt.Contracts.Shards;

/// <summary>
/// One silo's share in reading a job's data, both named by its key. It outlives a coordinator, so the next one finds its finished splits.
/// Each call names its coordinator's epoch, and is safe to repeat.
/// </summary>
[Alias("distopt.reader")]
internal interface IReaderGrain : IGrainWithStringKey
{
    /// <summary>Runs a packed task, and gives its packed reply. One task may be a whole gzipped file, and so take long.</summary>
    [Alias("run")]
    [ResponseTimeout("06:00:00")]
    [return: Immutable]
    Task<byte[]> RunAsync(long epoch, [Immutable] byte[] task);

    /// <summary>The XXH3 hashes of the packed tasks that it has taken for earlier coordinators, and need not run again.</summary>
    [Alias("kept")]
    Task<ulong[]> KeptAsync(long epoch);

    /// <summary>Stops its tasks and frees the rows that it has scanned, unless a later coordinator has taken them over.</summary>
    [Alias("release")]
    Task ReleaseAsync(long epoch);
}
