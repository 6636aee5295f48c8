using DistOpt.Contracts.Coordination;

namespace DistOpt.Contracts.Jobs;

/// <summary>What a client asks that needs the store. Any silo serves it, and every call is safe to repeat.</summary>
[Alias("distopt.jobs")]
internal interface IJobServiceGrain : IGrainWithIntegerKey
{
    /// <summary>The <c>store:</c> path of these contents under this name, or null if they must be uploaded.</summary>
    [Alias("find-upload")]
    [ResponseTimeout("00:30:00")]
    Task<string?> FindUploadAsync(string name, string sha256);

    /// <summary>Writes a piece of an upload, if it matches its XXH3 <paramref name="checksum"/>.</summary>
    [Alias("upload")]
    Task UploadAsync(Guid upload, long offset, [Immutable] byte[] piece, ulong checksum);

    /// <summary>Checks the whole upload against its hash, and gives its <c>store:</c> path.</summary>
    [Alias("commit-upload")]
    [ResponseTimeout("00:30:00")]
    Task<string> CommitUploadAsync(Guid upload, string name, string sha256);

    /// <summary>Gives the job's id.</summary>
    [Alias("submit")]
    [ResponseTimeout("00:01:00")]
    Task<string> SubmitAsync(Submission submission);

    [Alias("status")]
    Task<AttemptStatus> StatusAsync(string id);

    [Alias("history")]
    Task<string> HistoryAsync(string id);

    /// <summary>What has happened to the job, one event a line.</summary>
    [Alias("logs")]
    Task<string> LogsAsync(string id);

    /// <summary>A piece of an output file. One shorter than <see cref="ClusterLimits.PieceBytes"/> is the last.</summary>
    [Alias("fetch")]
    Task<byte[]> FetchAsync(string id, string file, long offset);

    [Alias("silos")]
    Task<SiloSummary[]> SilosAsync();
}
