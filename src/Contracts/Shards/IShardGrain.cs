namespace DistOpt.Contracts.Shards;

/// <summary>
/// Owns the rows that one silo holds for one job: a run of consecutive shards, named by the grain's key.
/// Whatever else it holds is a cache, so any call is safe to repeat.
/// </summary>
[Alias("distopt.shard")]
internal interface IShardGrain : IGrainWithStringKey
{
    /// <summary>Opens the shards ahead of the first round.</summary>
    [Alias("open")]
    [ResponseTimeout("00:10:00")]
    Task OpenAsync();

    /// <summary>
    /// Runs a task on some of the shards, and gives one reply for each. The replies come back added up if order does not matter,
    /// or if they start at shard 0, since that is how the sum in shard order begins.
    /// </summary>
    [Alias("measure")]
    [ResponseTimeout("00:10:00")]
    ValueTask<ShardResponse> RunAsync(ShardRequest request, int first, int count);

    /// <summary>Frees the rows.</summary>
    [Alias("release")]
    Task ReleaseAsync();
}
