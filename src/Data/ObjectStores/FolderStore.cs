namespace DistOpt.Data.ObjectStores;

/// <summary>Objects as files under a folder, on a local disk or a network file system.</summary>
/// <param name="root">The folder.</param>
/// <param name="marker">
/// The key of an object that is always there, or null. While it is missing the folder counts as offline, not as empty, which is
/// how a mount point looks when nothing is mounted on it. With no marker, the first write creates the folder.
/// </param>
internal sealed class FolderStore(string root, string? marker = null) : IObjectStore
{
    public string Root { get; } = Path.TrimEndingDirectorySeparator(Path.GetFullPath(root));

    public string Locate(string key) => Path.Join(Root, key.Replace('/', Path.DirectorySeparatorChar));

    public StoredObject? Find(string key) => IsThere(key) ? Describe(new FileInfo(Locate(key))) : null;

    public byte[]? Read(string key, long offset = 0, int length = int.MaxValue)
    {
        using FileStream? file = Open(key);
        if (file is null)
        {
            return null;
        }

        byte[] contents = new byte[Math.Clamp(file.Length - offset, 0, length)];
        file.Position = offset;
        file.ReadExactly(contents);
        return contents;
    }

    public bool CopyTo(string key, Stream destination, CancellationToken cancellation = default)
    {
        using FileStream? file = Open(key);
        file?.CopyTo(destination);
        return file is not null;
    }

    public void Put(string key, Stream contents, CancellationToken cancellation = default) => Write(key, contents, Replace);

    public bool PutIfAbsent(string key, byte[] contents) => Write(key, new MemoryStream(contents), DurableFiles.TryPublish);

    /// <summary>Takes a file that was written elsewhere in the folder, without copying it.</summary>
    /// <param name="file">Its path.</param>
    /// <param name="key">Where it goes.</param>
    /// <param name="durable">False not to wait for the disk, for a file that has a checksum and can be made again.</param>
    public void MoveIn(string file, string key, bool durable = true)
    {
        if (durable)
        {
            DurableFiles.SyncFile(file);
        }

        string folder = CreateFolder(FolderOf(key));
        Replace(file, Locate(key));
        if (durable)
        {
            DurableFiles.SyncFolder(folder);
        }
    }

    /// <summary>Creates a folder in the store, and gives its path.</summary>
    public string CreateFolder(string folder)
    {
        RequireOnline();
        string path = marker is null ? Directory.CreateDirectory(Root).FullName : Root;
        foreach (string step in folder.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            path = Path.Join(path, step);
            if (!Directory.Exists(path))
            {
                DurableFiles.CreateFolder(path);
            }
        }

        return path;
    }

    // Others may be deleting at the same time, so an entry that has gone since it was listed is passed over.
    public IReadOnlyList<StoredObject> List(string folder)
    {
        FileInfo[] files = [];
        var top = new DirectoryInfo(Locate(folder));
        UnlessGone(() => files = top.Exists ? top.GetFiles("*", SearchOption.AllDirectories) : []);
        StoredObject[] objects = [.. files.Select(Describe).OfType<StoredObject>().OrderBy(stored => stored.Key, StringComparer.Ordinal)];
        RequireOnline();
        return objects;
    }

    public void Delete(string key) => UnlessGone(() => File.Delete(Locate(key)));

    public void DeleteFolder(string folder) => UnlessGone(() => Directory.Delete(Locate(folder), recursive: true));

    /// <summary>
    /// NFS remembers that a name was not found until it sees the name's folder change (nfs(5), <c>lookupcache</c>). Opening a folder
    /// makes it look, so this finds a file that another machine has just written.
    /// </summary>
    public void Revalidate(string key)
    {
        string path = Root;
        foreach (string step in key.Split('/').TakeWhile(_ => Directory.Exists(path)))
        {
            UnlessGone(() => _ = Directory.EnumerateFileSystemEntries(path).Any());

            path = Path.Join(path, step);
        }
    }

    private static string FolderOf(string key) => key[..Math.Max(0, key.LastIndexOf('/'))];

    private static bool Replace(string source, string destination)
    {
        File.Move(source, destination, overwrite: true);
        return true;
    }

    private bool Write(string key, Stream contents, Func<string, string, bool> publish)
    {
        string path = Locate(key), temporary = $"{path}.{Path.GetRandomFileName()}.tmp";
        try
        {
            string folder = CreateFolder(FolderOf(key));
            using (var file = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0))
            {
                contents.CopyTo(file);
                file.Flush(flushToDisk: true);
            }

            bool published = publish(temporary, path);
            DurableFiles.SyncFolder(folder);
            return published;
        }
        catch (IOException)
        {
            RequireOnline();
            throw;
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }

    private bool IsThere(string key)
    {
        if (File.Exists(Locate(key)))
        {
            return true;
        }

        RequireOnline();
        Revalidate(key);
        return File.Exists(Locate(key));
    }

    private FileStream? Open(string key)
    {
        FileStream? file = null;
        const FileShare Freely = FileShare.ReadWrite | FileShare.Delete;
        UnlessGone(() => file = IsThere(key) ? new FileStream(Locate(key), FileMode.Open, FileAccess.Read, Freely) : null);
        return file;
    }

    private StoredObject? Describe(FileInfo file)
    {
        file.Refresh();
        string key = Path.GetRelativePath(Root, file.FullName).Replace(Path.DirectorySeparatorChar, '/');
        return file.Exists ? new StoredObject(key, file.Length, file.LastWriteTimeUtc) : null;
    }

    private void UnlessGone(Action work)
    {
        try
        {
            work();
        }
        catch (IOException gone) when (gone is DirectoryNotFoundException or FileNotFoundException)
        {
            RequireOnline();
        }
    }

    private void RequireOnline()
    {
        if (marker is not null && !File.Exists(Locate(marker)))
        {
            throw new StoreOfflineException($"The folder is not there, or has no {marker}");
        }
    }
}
