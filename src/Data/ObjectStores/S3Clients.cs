using Amazon.Runtime;
using Amazon.S3;

namespace DistOpt.Data.ObjectStores;

/// <summary>Makes S3 clients. Credentials, the region and the endpoint come from the SDK's standard variables, files and roles.</summary>
internal static class S3Clients
{
    private static IAmazonS3? _shared;

    /// <summary>Made on first use, so a run with no <c>s3://</c> path never loads the SDK.</summary>
    public static IAmazonS3 Shared => LazyInitializer.EnsureInitialized(ref _shared, FromEnvironment);

    /// <summary>The settings for a server other than Amazon's.</summary>
    public static AmazonS3Config ForEndpoint(string endpoint) => new()
    {
        ServiceURL = endpoint,

        // Such servers seldom have a DNS name for each bucket, or a region, and many refuse the SDK's optional checksums.
        ForcePathStyle = true,
        AuthenticationRegion = Variable("AWS_REGION") ?? Variable("AWS_DEFAULT_REGION") ?? "us-east-1",
        RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED,
        ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED,
    };

    private static AmazonS3Client FromEnvironment()
    {
        try
        {
            // The SDK finds the endpoint, in AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or the profile.
            var config = new AmazonS3Config();
            return new AmazonS3Client(config.ServiceURL is { Length: > 0 } endpoint ? ForEndpoint(endpoint) : config);
        }
        catch (AmazonClientException failure)
        {
            throw new InputException(
                "S3 is not set up. Set AWS_REGION, or for another server AWS_ENDPOINT_URL, as in http://127.0.0.1:9000.", failure);
        }
    }

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}
