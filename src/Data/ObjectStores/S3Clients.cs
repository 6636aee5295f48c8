using System.Collections.Concurrent;
using Amazon;
using Amazon.Runtime;
using Amazon.S3;

namespace DistOpt.Data.ObjectStores;

/// <summary>A client for each region, and the region in which each bucket has turned out to be. The SDK follows no redirect.</summary>
/// <param name="create">Makes the client of a region, or given null that of the configured one.</param>
internal sealed class S3Clients(Func<string?, IAmazonS3> create)
{
    private readonly ConcurrentDictionary<string, IAmazonS3> _byRegion = new();
    private readonly ConcurrentDictionary<string, string> _regions = new();

    /// <summary>Credentials, the region and the endpoint come from the SDK's standard variables, files and roles.</summary>
    public static S3Clients Shared { get; } = new(FromEnvironment);

    /// <summary>The settings for a server other than Amazon's, which seldom has a DNS name for each bucket, or a region.</summary>
    public static AmazonS3Config ForEndpoint(string endpoint, string? region) => WithoutOptionalChecksums(new()
    {
        ServiceURL = endpoint,
        ForcePathStyle = true,
        AuthenticationRegion = region ?? Variable("AWS_REGION") ?? Variable("AWS_DEFAULT_REGION") ?? "us-east-1",
    });

    public IAmazonS3 Of(string bucket) =>
        _byRegion.GetOrAdd(_regions.GetValueOrDefault(bucket, ""), region => create(region is "" ? null : region));

    /// <summary>Notes where a bucket is. The name becomes part of a host's, so anything but a region's is refused.</summary>
    public bool TryMove(string bucket, string? region)
    {
        if (region is not [_, ..] || !region.All(c => char.IsAsciiLetterOrDigit(c) || c == '-'))
        {
            return false;
        }

        _regions[bucket] = region;
        return true;
    }

    // Many servers refuse them, and the signature of every request already covers its body.
    private static AmazonS3Config WithoutOptionalChecksums(AmazonS3Config config)
    {
        config.RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED;
        config.ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED;
        return config;
    }

    private static AmazonS3Client FromEnvironment(string? region)
    {
        try
        {
            // The SDK finds the endpoint, in AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or the profile.
            var config = new AmazonS3Config();
            return new AmazonS3Client(config.ServiceURL is { Length: > 0 } endpoint
                ? ForEndpoint(endpoint, region)
                : WithoutOptionalChecksums(region is null ? config : new() { RegionEndpoint = RegionEndpoint.GetBySystemName(region) }));
        }
        catch (AmazonClientException failure)
        {
            throw new InputException(
                "S3 is not set up. Set AWS_REGION, or for another server AWS_ENDPOINT_URL, as in http://127.0.0.1:9000.", failure);
        }
    }

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}
