using System.Net;
using System.Net.Sockets;
using Amazon.Runtime;
using Amazon.Runtime.Internal;
using Amazon.S3;
using DistOpt.Core;

namespace DistOpt.Data.ObjectStores;

/// <summary>Makes one blocking call to S3, in its bucket's region and within a deadline, and fails as a store does.</summary>
internal static class S3Calls
{
    /// <summary>A call gets this long, and a second more for each <see cref="SlowestBytesPerSecond"/> that it moves.</summary>
    private const int BaseSeconds = 30;
    private const int SlowestBytesPerSecond = 200_000;

    /// <summary>The call may be made twice, so it must rewind any stream that it sends.</summary>
    public static T Call<T>(
        this S3Clients clients, S3Address address, long bytes, Func<IAmazonS3, CancellationToken, Task<T>> call,
        CancellationToken cancellation = default)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(TimeSpan.FromSeconds(BaseSeconds + (bytes / SlowestBytesPerSecond)));
        string place = MessageText.Printable(address.ToString());
        try
        {
            return Task.Run(CallInRegionAsync, cancellation).GetAwaiter().GetResult();
        }
        catch (AmazonS3Exception failure)
        {
            throw Explain(failure, place);
        }
        catch (AmazonClientException)
        {
            throw new UnauthorizedAccessException(
                "No usable AWS credentials were found, or their role could not be assumed. Set AWS_ACCESS_KEY_ID and "
                + "AWS_SECRET_ACCESS_KEY, or AWS_PROFILE");
        }
        catch (Exception failure) when (IsLostCall(failure) && !cancellation.IsCancellationRequested)
        {
            string cause = deadline.IsCancellationRequested ? "no answer came in time" : failure.GetBaseException().Message.TrimEnd('.');
            throw new StoreOfflineException($"Cannot reach S3 for {place}: {cause}");
        }

        async Task<T> CallInRegionAsync()
        {
            try
            {
                return await call(clients.Of(address.Bucket), deadline.Token);
            }
            catch (AmazonS3Exception failure) when (clients.TryMove(address.Bucket, RedirectOf(failure)))
            {
                return await call(clients.Of(address.Bucket), deadline.Token);
            }
        }
    }

    private static bool IsLostCall(Exception failure) => failure
        is AmazonServiceException or HttpRequestException or IOException
            or SocketException or TimeoutException or OperationCanceledException;

    // A request that went to the wrong region is answered with 301, or with 400 if only its signature named the region.
    private static string? RedirectOf(AmazonS3Exception failure) =>
        failure.StatusCode is HttpStatusCode.MovedPermanently or HttpStatusCode.BadRequest
            ? (failure.InnerException as HttpErrorResponseException)?.Response.GetHeaderValue("x-amz-bucket-region")
            : null;

    // A message gives only the error's code, and the SDK's exception is dropped: a server's own text may repeat the access key.
    private static Exception Explain(AmazonS3Exception failure, string place)
    {
        string message = $"S3 answered {(int)failure.StatusCode} {failure.ErrorCode} for {place}";
        return (failure.StatusCode, failure.ErrorCode) switch
        {
            (_, "ExpiredToken" or "TokenRefreshRequired") =>
                new UnauthorizedAccessException($"{message}: the AWS session has expired, so sign in again or renew its token"),
            (HttpStatusCode.Unauthorized or HttpStatusCode.Forbidden, _) or (_, "InvalidToken") => new UnauthorizedAccessException(message),
            (HttpStatusCode.PreconditionFailed, _) => new IOException($"{place} was replaced while it was being read"),
            (HttpStatusCode.InsufficientStorage or HttpStatusCode.NotImplemented, _) => new IOException(message),
            ( >= HttpStatusCode.InternalServerError or HttpStatusCode.TooManyRequests or HttpStatusCode.Conflict, _) =>
                new StoreOfflineException(message),
            (_, "NoSuchBucket") => new MissingBucketException(message),
            _ => new IOException(message),
        };
    }
}
