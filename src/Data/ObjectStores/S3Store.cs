using System.Net;
using Amazon.S3;
using Amazon.S3.Model;

namespace DistOpt.Data.ObjectStores;

/// <summary>Objects under a prefix of an S3 bucket.</summary>
internal sealed class S3Store(S3Clients clients, S3Address root) : IObjectStore
{
    /// <summary>Large objects are fetched in ranges of this size, so that a broken connection costs only one of them.</summary>
    private const int RangeBytes = 8 << 20;

    private const int MostKeysPerDelete = 1000;

    /// <summary>Larger objects are written and copied in parts of this size.</summary>
    private const long PartBytes = 256 << 20;

    private const int MostCallsAtOnce = 32;

    /// <summary>For the failures that the SDK does not repeat by itself.</summary>
    private const int MostTries = 5;

    private readonly string _prefix = root.Folder;
    private bool _refusesBatchDeletes;

    public string Locate(string key) => AddressOf(key).ToString();

    public StoredObject? Find(string key) =>
        Head(key) is { } head ? new StoredObject(key, head.ContentLength, Utc(head.LastModified)) : null;

    /// <summary>An object's length and ETag; null if there is no such object.</summary>
    public (long Length, string Version)? Describe(string key) => Head(key) is { } head ? (head.ContentLength, head.ETag) : null;

    public byte[]? Read(string key, long offset = 0, int length = int.MaxValue)
    {
        using var contents = new MemoryStream();
        return Copy(key, offset, offset + length, contents) ? contents.ToArray() : null;
    }

    public bool CopyTo(string key, Stream destination, CancellationToken cancellation = default) =>
        Copy(key, 0, long.MaxValue, destination, cancellation: cancellation);

    public void Put(string key, Stream contents, CancellationToken cancellation = default)
    {
        (long start, long length) = (contents.Position, contents.Length - contents.Position);
        if (length <= PartBytes)
        {
            Call(key, length, (s3, deadline) => s3.PutObjectAsync(PutRequest(key, contents, start), deadline), cancellation);
            return;
        }

        InParts(key, length, atOnce: 1, (upload, part, _, bytes) => upload.Put(part, contents, bytes, cancellation));
    }

    /// <summary>Has the server copy an object, many parts at a time.</summary>
    public void CopyObject(StoredObject source, string key)
    {
        if (source.Length <= PartBytes)
        {
            Call(key, source.Length, (s3, deadline) =>
                s3.CopyObjectAsync(root.Bucket, _prefix + source.Key, root.Bucket, _prefix + key, deadline));
            return;
        }

        InParts(key, source.Length, MostCallsAtOnce, (upload, part, start, bytes) => upload.Copy(part, _prefix + source.Key, start, bytes));
    }

    /// <summary>Begins a multipart upload or, given its id, joins one.</summary>
    public S3Upload Upload(string key, string? id = null) =>
        id is null ? S3Upload.Begin(clients, AddressOf(key)) : new S3Upload(clients, AddressOf(key), id);

    // The SDK repeats a put whose answer was lost, and the repeat then finds the first try's object. So equal contents count as ours.
    public bool PutIfAbsent(string key, byte[] contents) =>
        Call(key, contents.Length, (s3, deadline) => TryCreateAsync(s3, key, contents, deadline))
        || (Read(key) is { } stored && stored.AsSpan().SequenceEqual(contents));

    public IReadOnlyList<StoredObject> List(string folder) => ListStartingWith(folder.Length == 0 ? "" : folder + "/");

    /// <summary>Every object whose key starts so, over as many pages as it takes to pass <paramref name="most"/>.</summary>
    public IReadOnlyList<StoredObject> ListStartingWith(string start, int most = int.MaxValue)
    {
        List<StoredObject> objects = [];
        var request = new ListObjectsV2Request { BucketName = root.Bucket, Prefix = _prefix + start, MaxKeys = Math.Min(most, 1000) };
        do
        {
            ListObjectsV2Response page = Call(start, 0, (s3, deadline) => s3.ListObjectsV2Async(request, deadline));

            // Consoles stand for a folder by an empty object whose key ends in '/'.
            objects.AddRange(
                from item in page.S3Objects ?? []
                where !item.Key.EndsWith('/')
                select new StoredObject(item.Key[_prefix.Length..], item.Size ?? 0, Utc(item.LastModified)));
            request.ContinuationToken = page.IsTruncated == true ? page.NextContinuationToken : null;
        }
        while (request.ContinuationToken is not null && objects.Count < most);

        objects.Sort((a, b) => string.CompareOrdinal(a.Key, b.Key));
        return objects;
    }

    public void Delete(string key) => Call(key, 0, (s3, deadline) => s3.DeleteObjectAsync(root.Bucket, _prefix + key, deadline));

    public void DeleteFolder(string folder)
    {
        foreach (StoredObject[] batch in List(folder).Chunk(MostKeysPerDelete))
        {
            _refusesBatchDeletes = _refusesBatchDeletes || !Call(folder, 0, (s3, deadline) => TryDeleteAllAsync(s3, batch, deadline));
            if (_refusesBatchDeletes)
            {
                ForEach(batch.Length, MostCallsAtOnce, index => Delete(batch[index].Key));
            }
        }
    }

    /// <summary>
    /// Copies part of an object; false if there is none. Every range must come from the given version, or from that of the first,
    /// or a replaced object would be read as a mixture.
    /// </summary>
    public bool Copy(string key, long start, long end, Stream destination, string? version = null, CancellationToken cancellation = default)
    {
        while (start < end)
        {
            var request = new GetObjectRequest
            {
                BucketName = root.Bucket,
                Key = _prefix + key,
                ByteRange = new ByteRange(start, Math.Min(end - start, RangeBytes) + start - 1),
                EtagToMatch = version,
            };
            if (Call(key, RangeBytes, (s3, deadline) => GetRangeAsync(s3, request, deadline), cancellation) is not var (bytes, tag))
            {
                return version is null ? false : throw new IOException($"{Locate(key)} was deleted while it was being read");
            }

            destination.Write(bytes);
            start = bytes.Length < RangeBytes ? end : start + bytes.Length;
            version = tag;
        }

        return true;
    }

    private static DateTimeOffset Utc(DateTime? time) => (time ?? DateTime.UnixEpoch).ToUniversalTime();

    // Each call waits on a thread of its own, so that the pool stays free for the SDK and for a silo's probes.
    private static void ForEach(int count, int atOnce, Action<int> call)
    {
        int next = -1;
        Task[] threads = [.. Enumerable.Range(0, Math.Min(count, atOnce)).Select(_ =>
            Task.Factory.StartNew(Work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        Task.WhenAll(threads).GetAwaiter().GetResult();

        void Work()
        {
            for (int index; (index = Interlocked.Increment(ref next)) < count;)
            {
                call(index);
            }
        }
    }

    private static async Task<(byte[] Bytes, string? Version)?> GetRangeAsync(
        IAmazonS3 s3, GetObjectRequest request, CancellationToken deadline)
    {
        for (int tries = 1; ; tries++)
        {
            try
            {
                using GetObjectResponse response = await s3.GetObjectAsync(request, deadline);
                byte[] bytes = GC.AllocateUninitializedArray<byte>(checked((int)response.ContentLength));
                await response.ResponseStream.ReadExactlyAsync(bytes, deadline);
                return (bytes, response.ETag);
            }
            catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.RequestedRangeNotSatisfiable)
            {
                return ([], null);
            }
            catch (AmazonS3Exception failure) when (failure.ErrorCode == "NoSuchKey")
            {
                return null;
            }
            catch (IOException) when (tries < MostTries)
            {
                // The body was cut short. The SDK's own retries end with the headers.
            }
        }
    }

    private S3Address AddressOf(string key) => root with { Key = _prefix + key };

    // Not in chunks with a signature each, which Cloudflare's R2 refuses.
    private PutObjectRequest PutRequest(string key, Stream contents, long start)
    {
        contents.Position = start;
        return new()
        {
            BucketName = root.Bucket,
            Key = _prefix + key,
            InputStream = contents,
            AutoCloseStream = false,
            AutoResetStreamPosition = false,
            UseChunkEncoding = false,
        };
    }

    private void InParts(string key, long length, int atOnce, Action<S3Upload, int, long, long> write)
    {
        S3Upload upload = Upload(key);
        try
        {
            int parts = (int)((length + PartBytes - 1) / PartBytes);
            ForEach(parts, atOnce, i => write(upload, i + 1, i * PartBytes, Math.Min(PartBytes, length - (i * PartBytes))));
            if (!upload.Complete())
            {
                throw new IOException($"S3 has lost a part of {Locate(key)}");
            }
        }
        catch
        {
            upload.Abort();
            throw;
        }
    }

    private async Task<bool> TryCreateAsync(IAmazonS3 s3, string key, byte[] contents, CancellationToken deadline)
    {
        for (int tries = 1; ; tries++)
        {
            try
            {
                PutObjectRequest request = PutRequest(key, new MemoryStream(contents), 0);
                request.IfNoneMatch = "*";
                await s3.PutObjectAsync(request, deadline);
                return true;
            }
            catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.PreconditionFailed)
            {
                return false;
            }
            catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.Conflict && tries < MostTries)
            {
                // Another write to the key was under way, and may yet fail.
                await Task.Delay(TimeSpan.FromMilliseconds(50 * tries), deadline);
            }
        }
    }

    // False for a server that has no such call, or wants a Content-MD5 with it, which the SDK no longer sends.
    private async Task<bool> TryDeleteAllAsync(IAmazonS3 s3, StoredObject[] batch, CancellationToken deadline)
    {
        try
        {
            List<KeyVersion> keys = [.. batch.Select(stored => new KeyVersion { Key = _prefix + stored.Key })];
            await s3.DeleteObjectsAsync(new() { BucketName = root.Bucket, Objects = keys, Quiet = true }, deadline);
            return true;
        }
        catch (AmazonS3Exception failure) when (failure.StatusCode is HttpStatusCode.BadRequest or HttpStatusCode.NotImplemented)
        {
            return false;
        }
    }

    private GetObjectMetadataResponse? Head(string key) => Call(key, 0, async (s3, deadline) =>
    {
        try
        {
            return await s3.GetObjectMetadataAsync(root.Bucket, _prefix + key, deadline);
        }
        catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.NotFound)
        {
            return null;
        }
        catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.BadRequest)
        {
            // The answer to a HEAD has no body, and so no cause. A GET fails in the same way, and names it.
            await GetRangeAsync(s3, new() { BucketName = root.Bucket, Key = _prefix + key, ByteRange = new ByteRange(0, 0) }, deadline);
            throw;
        }
    });

    private T Call<T>(string key, long bytes, Func<IAmazonS3, CancellationToken, Task<T>> call, CancellationToken cancellation = default) =>
        clients.Call(AddressOf(key), bytes, call, cancellation);
}
