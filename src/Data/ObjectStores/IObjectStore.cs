namespace DistOpt.Data.ObjectStores;

/// <summary>An object in a store.</summary>
/// <param name="Key">Its path from the store's root, with '/' between the steps.</param>
/// <param name="Length">In bytes.</param>
/// <param name="Modified">By the store's clock.</param>
internal sealed record StoredObject(string Key, long Length, DateTimeOffset Modified)
{
    /// <summary>The last step of the key.</summary>
    public string Name => Key[(Key.LastIndexOf('/') + 1)..];
}

/// <summary>The store cannot be reached for now: its server is down, or its folder is not mounted.</summary>
internal class StoreOfflineException(string message) : IOException(message);

/// <summary>For a cluster's own bucket this may pass, as a missing mount does. For a user's data it is a mistake in the path.</summary>
internal sealed class MissingBucketException(string message) : StoreOfflineException(message);

/// <summary>
/// Whole objects under keys: what a folder and an S3 bucket can both do. There is no rename and no append. A write is seen whole or
/// not at all, and is durable once it returns. Every method blocks, and throws <see cref="IOException"/> if the store fails.
/// </summary>
internal interface IObjectStore
{
    /// <summary>The path or <c>s3://</c> address of a key, as the table readers take it.</summary>
    string Locate(string key);

    /// <summary>Null if there is no such object.</summary>
    StoredObject? Find(string key);

    /// <summary>At most <paramref name="length"/> bytes from <paramref name="offset"/> on. Null if there is no such object.</summary>
    byte[]? Read(string key, long offset = 0, int length = int.MaxValue);

    /// <summary>Copies an object of any size. False if there is no such object.</summary>
    bool CopyTo(string key, Stream destination, CancellationToken cancellation = default);

    /// <summary>Creates or replaces an object with the rest of a seekable stream.</summary>
    void Put(string key, Stream contents, CancellationToken cancellation = default);

    /// <summary>Creates a small object unless its key is taken. Of several callers at once, only one succeeds.</summary>
    bool PutIfAbsent(string key, byte[] contents);

    /// <summary>Every object under a folder, at any depth, in the ordinal order of their keys.</summary>
    IReadOnlyList<StoredObject> List(string folder);

    /// <summary>Does nothing if there is no such object.</summary>
    void Delete(string key);

    /// <summary>Deletes every object under a folder.</summary>
    void DeleteFolder(string folder);
}

internal static class BestEffort
{
    /// <summary>Runs work on a store whose failure must not fail the caller.</summary>
    public static void Run(Action work)
    {
        try
        {
            work();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // Each caller says what makes up for it.
        }
    }
}

internal static class ObjectStoreExtensions
{
    public static void Put(this IObjectStore store, string key, byte[] contents) => store.Put(key, new MemoryStream(contents));
}
