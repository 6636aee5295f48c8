using DistOpt.Data.ObjectStores;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Storage.Shards;
using DistOpt.Training.Runs;

namespace DistOpt.Silo.Hosting;

/// <summary>Opens a silo's store, and makes sure that it is the store of the cluster in Redis and of no other.</summary>
internal static class SiloStore
{
    /// <summary>Null for a store in a folder. Silos on one machine may be given the same folder, so each takes one inside it.</summary>
    public static ShardCache? OpenCache(SiloSettings settings)
    {
        int port = settings.Redis is null ? settings.Http!.Port : settings.SiloPort;
        try
        {
            return settings.Bucket is null
                ? null
                : new ShardCache(Path.Combine(settings.Cache, $"distopt-cache-{port}"), settings.CacheBytes);
        }
        catch (Exception failure) when (JobStore.IsFailure(failure))
        {
            throw new InputException(
                $"Cannot use the cache {settings.Cache}: {failure.Message.TrimEnd('.')}. Give --cache a writable folder.");
        }
    }

    /// <summary>A silo with no Redis, and so no <paramref name="identity"/>, founds a new cluster at each start.</summary>
    public static async Task<JobStore> JoinAsync(
        SiloSettings settings, ShardCache? cache, ClusterIdentity? identity, CancellationToken stop)
    {
        string? expected = identity is null ? null : await identity.StoreAsync();
        JobStore store = await Blocking.Run(() => Open(settings, cache, expected)).WaitAsync(stop);
        (string cluster, string clustersStore) = identity is null ? (Identity.NewId(), store.Id) : await identity.JoinAsync(store.Id);
        if (clustersStore != store.Id)
        {
            throw AnotherStore(settings);
        }

        return await Blocking.Run(() => store.Claim.TryAcquire(cluster, stop))
            ? store
            : throw new InputException(
                $"The silos of another cluster are using the store {settings.Store}. "
                + "Give --redis their Redis, or give this cluster a store of its own.");
    }

    private static JobStore Open(SiloSettings settings, ShardCache? cache, string? expected)
    {
        try
        {
            S3Store? bucket = settings.Bucket is { } address ? new S3Store(S3Clients.Shared, address) : null;

            // Checked before anything is written, so that an empty mount point does not become a second store.
            if (expected is not null && Identity.OfStore(bucket ?? (IObjectStore)new FolderStore(settings.Store)) != expected)
            {
                throw AnotherStore(settings);
            }

            return bucket is null
                ? JobStore.InFolder(settings.Store, settings.AllowedData)
                : JobStore.InBucket(bucket, cache!, settings.AllowedData);
        }
        catch (Exception failure) when (JobStore.IsFailure(failure))
        {
            string advice = settings.Bucket is null ? "Give --store a writable folder." : "Check the bucket and the AWS_* variables.";
            throw new InputException($"Cannot write to the store {settings.Store}: {failure.Message.TrimEnd('.')}. {advice}", failure);
        }
    }

    private static InputException AnotherStore(SiloSettings settings) => new(
        $"{settings.Store} is not the store of the cluster at {settings.Redis}. Give --store the other silos' store, and check that it "
        + "is mounted. To start afresh on a new store, stop all silos and empty this Redis database.");
}
