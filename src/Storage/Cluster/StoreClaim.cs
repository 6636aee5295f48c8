using System.Diagnostics;
using System.Text;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Cluster;

/// <summary>This silo is no longer part of the cluster that owns its store, and must stop.</summary>
internal sealed class ClusterLostException(string message) : IOException(message);

/// <summary>
/// Keeps two clusters off one store. The store names the cluster that owns it, and each silo writes a heartbeat there. Another
/// cluster may take the store over only once those have stopped, which it tells by watching them, so clocks need not agree.
/// </summary>
internal sealed class StoreClaim(IObjectStore objects, string storeId)
{
    public static readonly TimeSpan HeartbeatInterval = TimeSpan.FromSeconds(4);

    private const string Heartbeats = $"{StoreLayout.Cluster}/silos";

    private static readonly TimeSpan Silence = 3 * HeartbeatInterval;
    private static readonly TimeSpan HeartbeatLifetime = TimeSpan.FromHours(1);

    private readonly VersionedObject _owner = new(objects, $"{StoreLayout.Cluster}/owner");
    private readonly Lock _writing = new();
    private string? _heartbeat;
    private long _version;

    /// <summary>Makes this silo one of the store's owners. False if the silos of another cluster are using it. Blocks.</summary>
    public bool TryAcquire(string cluster, CancellationToken cancellation)
    {
        while (true)
        {
            _version = _owner.Versions().FirstOrDefault();
            if (Identity.FromBytes(_owner.Read(_version)) == cluster)
            {
                _heartbeat = $"{Heartbeats}/{cluster}-{Identity.NewId()}";
                Beat();
                return true;
            }

            if (!OthersFallSilent(cluster, cancellation))
            {
                return false;
            }

            _owner.TryWrite(_version + 1, Identity.ToBytes(cluster));
        }
    }

    /// <summary>Throws unless the store is the one that was opened and, if it was acquired, still belongs to this cluster.</summary>
    public void Verify()
    {
        if (Identity.OfStore(objects) != storeId)
        {
            throw new StoreOfflineException("It is empty, or is another cluster's");
        }

        if (_heartbeat is not null && _owner.Versions().FirstOrDefault() > _version)
        {
            throw new ClusterLostException("Another cluster has taken this silo's store over");
        }
    }

    /// <summary>Throws unless this silo may write to the store, and can.</summary>
    public void Beat()
    {
        Verify();
        lock (_writing)
        {
            if (_heartbeat is not null)
            {
                objects.Put(_heartbeat, Encoding.ASCII.GetBytes(Identity.NewId()));
            }
        }
    }

    /// <summary>Spares the next cluster the wait.</summary>
    public void Release()
    {
        lock (_writing)
        {
            if (Interlocked.Exchange(ref _heartbeat, null) is { } heartbeat)
            {
                objects.Delete(heartbeat);
            }
        }
    }

    /// <summary>Deletes the heartbeats of silos that were killed.</summary>
    public void Sweep(DateTimeOffset now)
    {
        foreach (StoredObject heartbeat in objects.List(Heartbeats).Where(stored => now - stored.Modified > HeartbeatLifetime))
        {
            objects.Delete(heartbeat.Key);
        }
    }

    // Silos that are about to exit may still beat once, so only a beat after the first period of waiting counts against them.
    private bool OthersFallSilent(string cluster, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp(), lastBeat = start;
        HashSet<string> seen = ReadOthers(cluster), beats = seen;
        while (beats.Count > 0 && Stopwatch.GetElapsedTime(lastBeat) < Silence)
        {
            Task.Delay(TimeSpan.FromMilliseconds(500), cancellation).GetAwaiter().GetResult();
            beats = ReadOthers(cluster);
            if (!beats.IsSubsetOf(seen))
            {
                if (Stopwatch.GetElapsedTime(start) > HeartbeatInterval)
                {
                    return false;
                }

                lastBeat = Stopwatch.GetTimestamp();
                seen.UnionWith(beats);
            }
        }

        return true;
    }

    private HashSet<string> ReadOthers(string cluster) =>
    [
        .. from heartbeat in objects.List(Heartbeats)
           where !heartbeat.Name.StartsWith(cluster, StringComparison.Ordinal)
           let beat = objects.Read(heartbeat.Key)
           where beat is not null
           select Encoding.ASCII.GetString(beat),
    ];
}
