using System.Globalization;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;

namespace DistOpt.Storage.Shards;

/// <summary>The running jobs' shards need more of a silo's cache than it has.</summary>
internal sealed class CacheFullException(string message) : Exception(message);

/// <summary>
/// Copies of immutable objects in a private folder of a silo's own disk, within a bound. Files that are leased stay; to make room, the
/// others go, the least recently used first.
/// </summary>
internal sealed class ShardCache : IDisposable
{
    private static readonly TimeSpan IdleLifetime = TimeSpan.FromMinutes(10);

    // An object, for Monitor.Wait.
    private readonly object _gate = new();
    private readonly Dictionary<string, Entry> _entries = [];

    /// <param name="folder">Belongs to the cache alone. What an earlier process left there is deleted.</param>
    /// <param name="capacity">In bytes.</param>
    public ShardCache(string folder, long capacity)
    {
        Folder = Path.GetFullPath(folder);
        Capacity = capacity;
        foreach (DirectoryInfo leftover in TemporaryFile.CreatePrivateFolder(Folder).GetDirectories())
        {
            leftover.Delete(recursive: true);
        }
    }

    public string Folder { get; }

    public long Capacity { get; }

    /// <summary>How long a lease waits for room. When shards are reassigned, the old ones are released a moment later.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(10);

    public long LeasedBytes
    {
        get
        {
            lock (_gate)
            {
                return _entries.Values.Where(entry => entry.Leases > 0).Sum(entry => entry.Bytes);
            }
        }
    }

    public string PathOf(string key) => Path.Combine(Folder, key.Replace('/', Path.DirectorySeparatorChar));

    /// <summary>Makes sure that the file is at <see cref="PathOf"/>, and keeps it there until the result is disposed. Blocks.</summary>
    public IDisposable Lease(string key, long bytes, Action<Stream> download)
    {
        Entry entry = Reserve(key, bytes);
        var lease = new Disposal(() => Release(entry));
        try
        {
            lock (entry.Downloading)
            {
                if (new FileInfo(PathOf(key)) is not { Exists: true } present || present.Length != bytes)
                {
                    using FileStream file = Create(key);
                    download(file);
                }
            }

            return lease;
        }
        catch
        {
            lease.Dispose();
            throw;
        }
    }

    /// <summary>Moves in a file that this silo has just written, if there is room, which saves fetching it again.</summary>
    public void Adopt(string file, string key)
    {
        long bytes = new FileInfo(file).Length;
        lock (_gate)
        {
            if (!_entries.ContainsKey(key) && TryMakeRoom(bytes))
            {
                Directory.CreateDirectory(Path.GetDirectoryName(PathOf(key))!);
                File.Move(file, PathOf(key), overwrite: true);
                _entries[key] = new Entry(bytes);
            }
        }
    }

    /// <summary>Deletes the files that nobody has used for a while, and at once those of jobs that no longer run.</summary>
    /// <param name="running">The ids of the jobs that do; null if that is not known.</param>
    /// <param name="askedAt">The tick count before that list was made. A file used since may be a new job's.</param>
    public void DropIdle(string[]? running, long askedAt)
    {
        lock (_gate)
        {
            Unleased().Where(key => _entries[key].LastUsed < askedAt - PatienceWith(key)).ToList().ForEach(Evict);
        }

        double PatienceWith(string key) => running?.Contains(key.Split('/')[1]) == false ? 0 : IdleLifetime.TotalMilliseconds;
    }

    // If it fails, the next silo to use the folder clears it.
    public void Dispose() => BestEffort.Run(() => Directory.Delete(Folder, recursive: true));

    private static string Megabytes(long bytes) => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1048576.0:N1} MB");

    private FileStream Create(string key)
    {
        // Under the lock, since an eviction deletes the folders that it leaves empty.
        lock (_gate)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(PathOf(key))!);
            return File.Create(PathOf(key));
        }
    }

    private Entry Reserve(string key, long bytes)
    {
        lock (_gate)
        {
            long deadline = Environment.TickCount64 + (long)Patience.TotalMilliseconds;
            while (!_entries.ContainsKey(key) && !TryMakeRoom(bytes))
            {
                if (deadline - Environment.TickCount64 is not (> 0 and long left) || !Monitor.Wait(_gate, (int)left))
                {
                    throw new CacheFullException(
                        $"A silo's cache holds {Megabytes(Capacity)}, and its share of the running jobs' shards takes at least "
                        + $"{Megabytes(LeasedBytes + bytes)}. Raise --cache-gb or add silos, then resume the job.");
                }
            }

            _entries.TryAdd(key, new Entry(bytes));
            _entries[key].Leases++;
            return _entries[key];
        }
    }

    private bool TryMakeRoom(long bytes)
    {
        if (LeasedBytes + bytes > Capacity)
        {
            return false;
        }

        long excess = _entries.Values.Sum(entry => entry.Bytes) + bytes - Capacity;
        foreach (string key in excess > 0 ? Unleased().OrderBy(key => _entries[key].LastUsed).TakeWhile(_ => excess > 0) : [])
        {
            excess -= _entries[key].Bytes;
            Evict(key);
        }

        return true;
    }

    private IEnumerable<string> Unleased() => _entries.Where(entry => entry.Value.Leases == 0).Select(entry => entry.Key);

    private void Evict(string key)
    {
        _entries.Remove(key);
        var file = new FileInfo(PathOf(key));
        if (file.Exists)
        {
            file.Delete();
        }

        for (DirectoryInfo? folder = file.Directory; folder is { Exists: true } && folder.FullName != Folder; folder = folder.Parent)
        {
            if (!folder.EnumerateFileSystemInfos().Any())
            {
                folder.Delete();
            }
        }
    }

    private void Release(Entry entry)
    {
        lock (_gate)
        {
            entry.Leases--;
            entry.LastUsed = Environment.TickCount64;
            Monitor.PulseAll(_gate);
        }
    }

    private sealed class Entry(long bytes)
    {
        public Lock Downloading { get; } = new();

        public long Bytes => bytes;

        public int Leases { get; set; }

        public long LastUsed { get; set; } = Environment.TickCount64;
    }
}
