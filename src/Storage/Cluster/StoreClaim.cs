using System.Diagnostics;
using System.Text;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Cluster;

/// <summary>This silo is no longer part of the cluster that owns its store, and must stop.</summary>
internal sealed class ClusterLostException(string message) : IOException(message);

/// <summary>
/// Keeps two clusters off one store. The store names the cluster that owns it. Another cluster that wants it calls the roll, and the
/// owner's silos answer with heartbeats. It may take the store over only if they stay silent, which it tells by watching, so clocks need
/// not agree. An idle silo thus writes little, which matters in a bucket that keeps every version.
/// </summary>
internal sealed class StoreClaim(IObjectStore objects, string storeId)
{
    /// <summary>How often each silo calls <see cref="Poll"/>.</summary>
    public static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(4);

    private const string Heartbeats = $"{StoreLayout.Cluster}/silos";
    private const string Owner = $"{StoreLayout.Cluster}/owner";
    private const string RollCall = $"{Owner}/roll-call";

    private static readonly TimeSpan Silence = 3 * PollInterval;
    private static readonly TimeSpan HeartbeatLifetime = TimeSpan.FromHours(1);

    private readonly VersionedObject _owner = new(objects, Owner);
    private readonly Lock _writing = new();

    // How often a silo checks that it can still write.
    private readonly TimeSpan _writeInterval = objects is FolderStore ? TimeSpan.Zero : TimeSpan.FromMinutes(5);
    private string? _heartbeat;
    private long _version;
    private long _beatAt;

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

    /// <summary>Throws unless the store is there, is this cluster's and takes writes. Most calls only list one small folder.</summary>
    public void Poll()
    {
        IReadOnlyList<StoredObject> listed = objects.List(Owner);
        bool isQuiet = listed is [.., var newest] && newest.Key == _owner.KeyOf(_version);
        if (!isQuiet || Stopwatch.GetElapsedTime(_beatAt) >= _writeInterval)
        {
            Beat();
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

    /// <summary>Deletes the heartbeats and roll calls of silos that were killed.</summary>
    public void Sweep(DateTimeOffset now)
    {
        IEnumerable<StoredObject> signs = [.. objects.List(Heartbeats), .. objects.List(RollCall)];
        foreach (StoredObject old in signs.Where(file => now - file.Modified > HeartbeatLifetime))
        {
            objects.Delete(old.Key);
        }
    }

    private void Beat()
    {
        Verify();
        lock (_writing)
        {
            if (_heartbeat is not null)
            {
                objects.Put(_heartbeat, Encoding.ASCII.GetBytes(Identity.NewId()));
                _beatAt = Stopwatch.GetTimestamp();
            }
        }
    }

    private bool OthersFallSilent(string cluster, CancellationToken cancellation)
    {
        HashSet<string> seen = ReadOthers(cluster);
        if (seen.Count == 0)
        {
            return true;
        }

        string call = $"{RollCall}/{Identity.NewId()}";
        objects.Put(call, []);
        try
        {
            return WatchForSilence(cluster, seen, cancellation);
        }
        finally
        {
            objects.Delete(call);
        }
    }

    // Silos that are about to exit may still beat once, so only a beat after the first period of waiting counts against them.
    private bool WatchForSilence(string cluster, HashSet<string> seen, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp(), lastBeat = start;
        HashSet<string> beats = seen;
        while (beats.Count > 0 && Stopwatch.GetElapsedTime(lastBeat) < Silence)
        {
            Task.Delay(TimeSpan.FromMilliseconds(500), cancellation).GetAwaiter().GetResult();
            beats = ReadOthers(cluster);
            if (!beats.IsSubsetOf(seen))
            {
                if (Stopwatch.GetElapsedTime(start) > PollInterval)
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
