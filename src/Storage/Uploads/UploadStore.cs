using System.IO.Hashing;
using System.Text.RegularExpressions;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Uploads;

/// <summary>Data files, kept as <c>uploads/SHA256/NAME</c>. No job can see a file until all of it has arrived.</summary>
internal abstract partial class UploadStore(IObjectStore objects)
{
    private static readonly TimeSpan PieceLifetime = TimeSpan.FromHours(1);
    private static readonly TimeSpan UnusedLifetime = TimeSpan.FromDays(7);

    /// <summary>Matches the folder of an upload in a message, where it would only hide the file's name.</summary>
    [GeneratedRegex(@"store:uploads[/\\][0-9a-f]{64}[/\\]")]
    public static partial Regex FolderInMessage { get; }

    /// <summary>The <c>store:</c> path of these contents under this name, or null if they must be uploaded.</summary>
    public string? Find(string name, string sha256)
    {
        string key = KeyOf(name, sha256);

        // The same contents under another name need not travel again.
        bool stored = objects.Find(key) is not null || objects.List(FolderOf(sha256)).Any(twin => TryCopy(twin, sha256, key));
        return stored ? new UploadReference(sha256, name).ToString() : null;
    }

    public void Write(Guid upload, long offset, byte[] piece, ulong checksum)
    {
        if (piece.Length > ClusterLimits.PieceBytes || XxHash3.HashToUInt64(piece) != checksum)
        {
            throw new RefusedException(Refusal.Damaged, "A piece of the upload was damaged on its way. Send the data again.");
        }

        try
        {
            if (offset < 0 || !TryWrite(upload, offset, piece))
            {
                throw Incomplete();
            }
        }
        catch (Exception failure) when (failure is not StoreOfflineException)
        {
            // Above all on a full disk, give the space back.
            TryDiscard(upload);
            throw;
        }
    }

    public string Commit(Guid upload, string name, string sha256)
    {
        try
        {
            string key = KeyOf(name, sha256);
            return objects.Find(key) is not null || Publish(upload, sha256, key)
                ? new UploadReference(sha256, name).ToString()
                : throw Incomplete();
        }
        finally
        {
            TryDiscard(upload);
        }
    }

    public void Delete(string sha256) => objects.DeleteFolder(FolderOf(sha256));

    /// <summary>Deletes what clients left unfinished, and old uploads that no job names.</summary>
    public void Sweep(DateTimeOffset now, IReadOnlySet<string> inUse)
    {
        foreach (IGrouping<string, StoredObject> pieces in Stale(StoreLayout.Incoming, PieceLifetime))
        {
            if (Guid.TryParse(pieces.Key, out Guid upload))
            {
                Discard(upload);
            }

            pieces.ToList().ForEach(piece => objects.Delete(piece.Key));
        }

        foreach (string hash in Stale(StoreLayout.Uploads, UnusedLifetime).Select(files => files.Key))
        {
            if (UploadReference.IsHash(hash) && !inUse.Contains(hash))
            {
                Delete(hash);
            }
        }

        IEnumerable<IGrouping<string, StoredObject>> Stale(string folder, TimeSpan lifetime) => objects.List(folder)
            .GroupBy(stored => stored.Key.Split('/')[1])
            .Where(files => files.All(file => now - file.Modified > lifetime));
    }

    /// <summary>Pieces may arrive through any silo, and more than once. False if this one is known to leave a gap.</summary>
    protected abstract bool TryWrite(Guid upload, long offset, byte[] piece);

    /// <summary>Stores the pieces as one object, unless they are known not to match the hash.</summary>
    protected abstract bool Publish(Guid upload, string sha256, string key);

    /// <summary>The same for an earlier upload, under another name.</summary>
    protected abstract bool TryCopy(StoredObject source, string sha256, string key);

    protected abstract void Discard(Guid upload);

    // A failure to tidy up must not hide how the upload itself went. The next sweep tries again.
    private void TryDiscard(Guid upload) => BestEffort.Run(() => Discard(upload));

    private static RefusedException Incomplete() => new(Refusal.Damaged, "The upload is incomplete or damaged. Send the data again.");

    private static string FolderOf(string sha256) => $"{StoreLayout.Uploads}/{sha256}";

    private static string KeyOf(string name, string sha256)
    {
        if (name is "" or "." or ".." || name.Length > UploadReference.LongestName || name != UploadReference.NameFor(name))
        {
            throw new InputException(
                $"{MessageText.Quote(name)} cannot name an upload. "
                + $"Use a file name of at most {UploadReference.LongestName} bytes, with no folder.");
        }

        return UploadReference.IsHash(sha256)
            ? $"{FolderOf(sha256)}/{name}"
            : throw new InputException($"{MessageText.Quote(sha256)} is not a SHA-256 hash. Give 64 lower-case hexadecimal digits.");
    }
}
