using System.Text.Json;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Shards;

/// <summary>The list of a job's prepared files. It is written last, and so commits them.</summary>
/// <param name="FormatVersion">Of this document.</param>
/// <param name="Folder">The key under which they lie, which names the epoch that wrote them.</param>
/// <param name="Files">Each file's length, by its name.</param>
internal sealed record ShardManifest(int FormatVersion, string Folder, Dictionary<string, long> Files)
{
    public const int CurrentVersion = 1;
}

/// <summary>A job's prepared files are missing or damaged. They can be made again from its data.</summary>
internal sealed class ShardsLostException(string message) : Exception(message);

/// <summary>
/// Jobs' shard files and their descriptions, as immutable objects. In a folder they are mapped where they lie; from a bucket, a silo
/// copies those that it is assigned into its own cache.
/// </summary>
/// <param name="objects">The store.</param>
/// <param name="cache">Null if the store is a <see cref="FolderStore"/>.</param>
internal sealed class PreparedFiles(IObjectStore objects, ShardCache? cache)
{
    private const string ShardExtension = ".shard";

    private FolderStore Shared => (FolderStore)objects;

    public bool Exist(string id) => ReadManifest(id) is not null;

    /// <summary>
    /// Has <paramref name="write"/> fill an empty local folder, and moves its files under the key <paramref name="destination"/>.
    /// </summary>
    public T Add<T>(string id, long epoch, string destination, Func<string, T> write, CancellationToken cancellation)
    {
        // A draft need not survive a power failure, and syncing its folder would wait behind all the scratch that is being written.
        string scratch = cache?.Folder ?? Shared.CreateFolder(StoreLayout.Scratch(id, epoch));
        string draft = Directory.CreateDirectory(Path.Combine(scratch, $"draft-{Guid.NewGuid():N}")).FullName;
        try
        {
            T result = write(draft);
            foreach (string path in Directory.GetFiles(draft))
            {
                Publish(path, $"{destination}/{Path.GetFileName(path)}", cancellation);
            }

            return result;
        }
        finally
        {
            if (Directory.Exists(draft))
            {
                Directory.Delete(draft, recursive: true);
            }
        }
    }

    /// <summary>Makes the attempt's files the job's, unless another attempt was quicker. Its files would be the same.</summary>
    public void Commit(string id, long epoch)
    {
        string folder = StoreLayout.Prepared(id, epoch);
        var manifest = new ShardManifest(
            ShardManifest.CurrentVersion, folder, objects.List(folder).ToDictionary(file => file.Name, file => file.Length));
        objects.PutIfAbsent(ManifestOf(id), JsonSerializer.SerializeToUtf8Bytes(manifest, StoreJson.Default.ShardManifest));
    }

    /// <summary>Opens a job's description. Its shard files must be fetched before they are opened.</summary>
    /// <exception cref="ShardsLostException">It is missing or damaged.</exception>
    public T Open<T>(string id, Func<string, T> openFolder)
    {
        ShardManifest manifest = Require(id);
        using Leases descriptions = Fetch(manifest, manifest.Files.Keys.Where(name => Path.GetExtension(name) != ShardExtension));
        try
        {
            return openFolder(cache?.PathOf(manifest.Folder) ?? objects.Locate(manifest.Folder));
        }
        catch (Exception failure) when (failure is InputException or FileNotFoundException or DirectoryNotFoundException)
        {
            throw new ShardsLostException("The description of its shard files is missing or damaged.");
        }
    }

    /// <summary>Keeps these files in the folder of <see cref="Open"/> until the result is disposed.</summary>
    public IDisposable Fetch(string id, IEnumerable<string> names) => Fetch(Require(id), names);

    /// <summary>Deletes the job's prepared files, so that the next attempt reads its data again.</summary>
    public void Discard(string id)
    {
        string? folder = ReadManifest(id)?.Folder;
        objects.Delete(ManifestOf(id));
        objects.DeleteFolder(folder ?? ReleasedFolderOf(id));
    }

    private static string ManifestOf(string id) => $"{StoreLayout.Job(id)}/prepared.json";

    /// <summary>Version 0.1 had no list: it committed a job's files by renaming their folder to this.</summary>
    private static string ReleasedFolderOf(string id) => $"{StoreLayout.Job(id)}/prepared";

    private void Publish(string path, string key, CancellationToken cancellation)
    {
        if (cache is null)
        {
            // A shard that a power failure damages fails its checksum, and is rebuilt.
            Shared.MoveIn(path, key, durable: Path.GetExtension(path) != ShardExtension);
            return;
        }

        using (FileStream file = File.OpenRead(path))
        {
            objects.Put(key, file, cancellation);
        }

        cache.Adopt(path, key);
    }

    private ShardManifest Require(string id) =>
        ReadManifest(id) ?? throw new ShardsLostException("The list of its shard files is missing.");

    private ShardManifest? ReadManifest(string id)
    {
        if (objects.Read(ManifestOf(id)) is not { } bytes)
        {
            return objects.List(ReleasedFolderOf(id)) is [_, ..] files
                ? new(ShardManifest.CurrentVersion, ReleasedFolderOf(id), files.ToDictionary(file => file.Name, file => file.Length))
                : null;
        }

        try
        {
            return StoreJson.Read(bytes, StoreJson.Default.ShardManifest, ShardManifest.CurrentVersion, "The list of shard files");
        }
        catch (JsonException)
        {
            objects.Delete(ManifestOf(id));
            return null;
        }
    }

    private Leases Fetch(ShardManifest manifest, IEnumerable<string> names)
    {
        var leases = new Leases();
        try
        {
            foreach (string name in names)
            {
                string key = $"{manifest.Folder}/{name}";
                if (cache is not null)
                {
                    leases.Add(cache.Lease(key, manifest.Files.GetValueOrDefault(name), file => Require(objects.CopyTo(key, file), name)));
                }
                else
                {
                    Require(objects.Find(key) is not null, name);
                }
            }

            return leases;
        }
        catch
        {
            leases.Dispose();
            throw;
        }

        static void Require(bool found, string name)
        {
            if (!found)
            {
                throw new ShardsLostException($"Its prepared file {name} is missing.");
            }
        }
    }

    private sealed class Leases : List<IDisposable>, IDisposable
    {
        public void Dispose() => ForEach(lease => lease.Dispose());
    }
}
