using Amazon.S3;
using Amazon.S3.Model;

namespace DistOpt.Data.ObjectStores;

/// <summary>A multipart upload. Any machine that knows its id may add parts, in any order and more than once.</summary>
internal sealed class S3Upload(S3Clients clients, S3Address address, string id)
{
    /// <summary>S3's limit. Each part but the last must also have at least 5 MiB.</summary>
    public const int MostParts = 10_000;

    public string Id => id;

    public static S3Upload Begin(S3Clients clients, S3Address address) => new(
        clients,
        address,
        clients.Call(address, 0, (s3, deadline) => s3.InitiateMultipartUploadAsync(address.Bucket, address.Key, deadline)).UploadId);

    /// <summary>Sends bytes of a stream, from its position on, as a part. Parts are numbered from 1.</summary>
    public void Put(int part, Stream contents, long length, CancellationToken cancellation = default)
    {
        long start = contents.Position;
        clients.Call(address, length, SendAsync, cancellation);
        contents.Position = start + length;

        Task<UploadPartResponse> SendAsync(IAmazonS3 s3, CancellationToken deadline)
        {
            contents.Position = start;
            return s3.UploadPartAsync(
                new()
                {
                    BucketName = address.Bucket,
                    Key = address.Key,
                    UploadId = id,
                    PartNumber = part,
                    InputStream = contents,
                    PartSize = length,
                    UseChunkEncoding = false,
                },
                deadline);
        }
    }

    /// <summary>Has the server copy a range of another object of the bucket as a part.</summary>
    public void Copy(int part, string sourceKey, long start, long length)
    {
        var request = new CopyPartRequest
        {
            SourceBucket = address.Bucket,
            SourceKey = sourceKey,
            DestinationBucket = address.Bucket,
            DestinationKey = address.Key,
            UploadId = id,
            PartNumber = part,
            FirstByte = start,
            LastByte = start + length - 1,
        };
        clients.Call(address, length, (s3, deadline) => s3.CopyPartAsync(request, deadline));
    }

    /// <summary>Makes the object of the parts that have arrived. False if they leave a gap.</summary>
    public bool Complete()
    {
        var list = new ListPartsRequest { BucketName = address.Bucket, Key = address.Key, UploadId = id };
        List<PartDetail> parts =
            clients.Call(address, 0, (s3, deadline) => s3.Paginators.ListParts(list).Parts.ToListAsync(deadline).AsTask());

        if (parts.LastOrDefault()?.PartNumber != parts.Count)
        {
            return false;
        }

        var complete = new CompleteMultipartUploadRequest
        {
            BucketName = address.Bucket,
            Key = address.Key,
            UploadId = id,
            PartETags = [.. parts.Select(part => new PartETag(part.PartNumber!.Value, part.ETag))],
        };
        clients.Call(address, parts.Sum(part => part.Size ?? 0), (s3, deadline) => s3.CompleteMultipartUploadAsync(complete, deadline));
        return true;
    }

    /// <summary>Frees the parts of an upload that was not completed. A failure is left to the bucket's lifecycle rule.</summary>
    public void Abort() => BestEffort.Run(
        () => clients.Call(address, 0, (s3, deadline) => s3.AbortMultipartUploadAsync(address.Bucket, address.Key, id, deadline)));
}
