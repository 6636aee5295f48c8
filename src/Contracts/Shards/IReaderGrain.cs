namespace DistOpt.Contracts.Shards;

/// <summary>One silo's share in reading the data of one attempt at a job, both named by its key. Any call is safe to repeat.</summary>
[Alias("distopt.reader")]
internal interface IReaderGrain : IGrainWithStringKey
{
    /// <summary>Runs a packed task, and gives its packed reply. One task may be a whole gzipped file, and so take long.</summary>
    [Alias("run")]
    [ResponseTimeout("06:00:00")]
    [return: Immutable]
    Task<byte[]> RunAsync([Immutable] byte[] task);

    /// <summary>Stops its tasks and frees the rows that it has scanned.</summary>
    [Alias("release")]
    Task ReleaseAsync();
}
