using System.Net;
using System.Net.Sockets;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.S3.Model;
using Amazon.S3.Transfer;
using DistOpt.Core;

namespace DistOpt.Data.ObjectStores;

/// <summary>Objects under a prefix of an S3 bucket. The SDK signs, retries and pages, and uploads large objects in parts.</summary>
internal sealed class S3Store(IAmazonS3 client, S3Address root) : IObjectStore
{
    /// <summary>Large objects are fetched in ranges of this size, so that a broken connection costs only one of them.</summary>
    private const int RangeBytes = 8 << 20;

    private const int MostKeysPerDelete = 1000;

    /// <summary>A call gets this long, and a second more for each <see cref="SlowestBytesPerSecond"/> that it moves.</summary>
    private const int BaseSeconds = 30;
    private const int SlowestBytesPerSecond = 200_000;

    private readonly string _prefix = root.Folder;

    public string Locate(string key) => (root with { Key = _prefix + key }).ToString();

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
        Call(key, contents.Length, UploadAsync, cancellation);

        async Task<bool> UploadAsync(CancellationToken deadline)
        {
            using var transfer = new TransferUtility(client);
            var request = new TransferUtilityUploadRequest
            {
                BucketName = root.Bucket,
                Key = _prefix + key,
                InputStream = contents,
                AutoCloseStream = false,
            };
            await transfer.UploadAsync(request, deadline);
            return true;
        }
    }

    public bool PutIfAbsent(string key, byte[] contents) => Call(key, contents.Length, async deadline =>
    {
        try
        {
            var request = new PutObjectRequest
            {
                BucketName = root.Bucket,
                Key = _prefix + key,
                InputStream = new MemoryStream(contents),
                IfNoneMatch = "*",
            };
            await client.PutObjectAsync(request, deadline);
            return true;
        }
        catch (AmazonS3Exception failure) when (failure.StatusCode is HttpStatusCode.PreconditionFailed or HttpStatusCode.Conflict)
        {
            return false;
        }
    });

    public IReadOnlyList<StoredObject> List(string folder) => ListStartingWith(folder.Length == 0 ? "" : folder + "/");

    /// <summary>Every object whose key starts so, over as many pages as it takes to pass <paramref name="most"/>.</summary>
    public IReadOnlyList<StoredObject> ListStartingWith(string start, int most = int.MaxValue)
    {
        List<StoredObject> objects = [];
        var request = new ListObjectsV2Request { BucketName = root.Bucket, Prefix = _prefix + start, MaxKeys = Math.Min(most, 1000) };
        do
        {
            ListObjectsV2Response page = Call(start, 0, deadline => client.ListObjectsV2Async(request, deadline));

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

    public void Delete(string key) => Call(key, 0, deadline => client.DeleteObjectAsync(root.Bucket, _prefix + key, deadline));

    public void DeleteFolder(string folder)
    {
        foreach (StoredObject[] batch in List(folder).Chunk(MostKeysPerDelete))
        {
            var request = new DeleteObjectsRequest
            {
                BucketName = root.Bucket,
                Objects = [.. batch.Select(stored => new KeyVersion { Key = _prefix + stored.Key })],
                Quiet = true,
            };
            Call(folder, 0, deadline => client.DeleteObjectsAsync(request, deadline));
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
            if (Call(key, RangeBytes, deadline => GetRangeAsync(request, deadline), cancellation) is not var (bytes, tag))
            {
                return version is null ? false : throw new IOException($"{Locate(key)} was deleted while it was being read");
            }

            destination.Write(bytes);
            start = bytes.Length < RangeBytes ? end : start + bytes.Length;
            version = tag;
        }

        return true;
    }

    private static bool IsLostCall(Exception failure) => failure
        is AmazonServiceException or HttpRequestException or IOException
            or SocketException or TimeoutException or OperationCanceledException;

    private static DateTimeOffset Utc(DateTime? time) => (time ?? DateTime.UnixEpoch).ToUniversalTime();

    private GetObjectMetadataResponse? Head(string key) => Call(key, 0, async deadline =>
    {
        try
        {
            return await client.GetObjectMetadataAsync(root.Bucket, _prefix + key, deadline);
        }
        catch (AmazonS3Exception failure) when (failure.StatusCode == HttpStatusCode.NotFound)
        {
            return null;
        }
    });

    private async Task<(byte[] Bytes, string? Version)?> GetRangeAsync(GetObjectRequest request, CancellationToken deadline)
    {
        try
        {
            using GetObjectResponse response = await client.GetObjectAsync(request, deadline);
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
    }

    // A message gives only the error's code, and the SDK's exception is dropped: a server's own text may repeat the access key.
    private T Call<T>(string key, long bytes, Func<CancellationToken, Task<T>> call, CancellationToken cancellation = default)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(TimeSpan.FromSeconds(BaseSeconds + (bytes / SlowestBytesPerSecond)));
        try
        {
            return Task.Run(() => call(deadline.Token), cancellation).GetAwaiter().GetResult();
        }
        catch (AmazonS3Exception failure)
        {
            string message = $"S3 answered {(int)failure.StatusCode} {failure.ErrorCode} for {MessageText.Printable(Locate(key))}";
            throw failure.StatusCode switch
            {
                HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden => new UnauthorizedAccessException(message),
                HttpStatusCode.PreconditionFailed =>
                    new IOException($"{MessageText.Printable(Locate(key))} was replaced while it was being read"),
                HttpStatusCode.InsufficientStorage or HttpStatusCode.NotImplemented => new IOException(message),
                >= HttpStatusCode.InternalServerError or HttpStatusCode.TooManyRequests => new StoreOfflineException(message),
                _ => failure.ErrorCode == "NoSuchBucket" ? new MissingBucketException(message) : new IOException(message),
            };
        }
        catch (AmazonClientException)
        {
            throw new UnauthorizedAccessException(
                "No usable AWS credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE");
        }
        catch (Exception failure) when (IsLostCall(failure) && !cancellation.IsCancellationRequested)
        {
            string cause = deadline.IsCancellationRequested ? "no answer came in time" : failure.GetBaseException().Message.TrimEnd('.');
            throw new StoreOfflineException($"Cannot reach S3 for {MessageText.Printable(Locate(key))}: {cause}");
        }
    }
}
