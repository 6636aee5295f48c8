namespace DistOpt.Contracts.Shards;

/// <summary>
/// Owns the rows that one silo holds for one job: a run of consecutive shards, named by the grain's key.
/// It has no other state, so any call is safe to repeat.
/// </summary>
[Alias("distopt.shard")]
internal interface IShardGrain : IGrainWithStringKey
{
    /// <summary>Opens the shards ahead of the first round.</summary>
    [Alias("open")]
    [ResponseTimeout("00:10:00")]
    Task OpenAsync();

    /// <summary>
    /// One reply for each of the shards asked for. If they start at shard 0 the replies come back added up, since that is
    /// how the sum in shard order begins.
    /// </summary>
    [Alias("measure")]
    [ResponseTimeout("00:10:00")]
    ValueTask<ShardResponse> MeasureAsync(ShardRequest question, int first, int count);

    /// <summary>Frees the rows.</summary>
    [Alias("release")]
    Task ReleaseAsync();
}
