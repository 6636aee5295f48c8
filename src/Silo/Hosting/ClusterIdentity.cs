using DistOpt.Contracts.Jobs;
using DistOpt.Grains.Jobs;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Training.Runs;
using StackExchange.Redis;

namespace DistOpt.Silo.Hosting;

/// <summary>
/// A key in Redis that names the cluster and its store. It is lost together with the membership table, which is how silos learn
/// that Redis has been emptied.
/// </summary>
internal sealed class ClusterIdentity(IConnectionMultiplexer redis) : ISubmissionGuard
{
    public const string Key = "distopt/identity";

    private const string JobTableKey = "distopt/state/registry/0/jobs";
    private const string ProbeKey = "distopt/probe";

    private static readonly TimeSpan ProbeLifetime = TimeSpan.FromMinutes(1);

    private string? _joined;

    /// <summary>The identity of the cluster's store; null if no silo has joined yet.</summary>
    public async Task<string?> StoreAsync() => ((string?)await redis.GetDatabase().StringGetAsync(Key))?.Split(' ')[^1];

    /// <summary>Founds a cluster on this store, unless Redis holds one already. Gives the identities that Redis then holds.</summary>
    public async Task<(string Cluster, string Store)> JoinAsync(string store)
    {
        IDatabase database = redis.GetDatabase();
        while ((_joined = await database.StringGetAsync(Key)) is null)
        {
            await database.StringSetAsync(Key, $"{Identity.NewId()} {store}", when: When.NotExists);
        }

        string[] names = _joined.Split(' ');
        return (names[0], names[^1]);
    }

    /// <summary>Moves a job table of the first format, which lived in Redis, into the store.</summary>
    public async Task MoveJobTableAsync(JobStore store)
    {
        IDatabase database = redis.GetDatabase();
        if ((byte[]?)await database.HashGetAsync(JobTableKey, "data") is { } json && JobTable.FromBytes(json) is { FormatVersion: 1 } first)
        {
            var file = new JobTableFile(store);
            await Blocking.Run(() => file.Load(first) is (JobTable table, Rebuilt: true) && file.TrySave(table));

            // An older silo refuses a table of a newer version, so it cannot go on from a list that is out of date.
            await database.HashSetAsync(JobTableKey, "data", (first with { FormatVersion = JobTable.CurrentVersion }).ToBytes());
        }
    }

    /// <summary>Whether Redis answers, and no longer holds the cluster that this silo joined.</summary>
    public async Task<bool> IsLostAsync()
    {
        try
        {
            return redis.IsConnected && await redis.GetDatabase().StringGetAsync(Key) != _joined;
        }
        catch (Exception failure) when (failure is RedisException or TimeoutException)
        {
            return false;
        }
    }

    /// <summary>A Redis that is out of memory, or has become a replica, still answers PING. Only a write shows it.</summary>
    public async Task<bool> IsHealthyAsync() => redis.IsConnected && await TryWriteAsync() is null && !await IsLostAsync();

    async Task ISubmissionGuard.CheckAsync()
    {
        if ((redis.IsConnected ? await TryWriteAsync() : "it cannot be reached") is { } cause)
        {
            throw new RefusedException(
                Refusal.RedisUnavailable,
                $"The cluster takes no jobs while its Redis takes no writes: {cause}. Mend Redis, then try again.");
        }
    }

    // Null if it works, and otherwise why not.
    private async Task<string?> TryWriteAsync()
    {
        try
        {
            await redis.GetDatabase().StringSetAsync(ProbeKey, 1, ProbeLifetime);
            return null;
        }
        catch (Exception failure) when (failure is RedisException or TimeoutException)
        {
            return failure is RedisServerException ? failure.Message.TrimEnd('.') : "it does not answer";
        }
    }
}
