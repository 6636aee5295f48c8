using Amazon.Runtime;
using Amazon.S3;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>A real MinIO on a free loopback port, with one bucket. It and its clients call no other address.</summary>
internal sealed class S3Server : IDisposable
{
    public const string Bucket = "tests";
    public const string AccessKey = "access-key-of-the-tests";
    public const string Secret = "secret-of-the-tests";

    private readonly Scratch _scratch = new();
    private readonly string _address = $"127.0.0.1:{Ports.Free()}";
    private readonly AmazonS3Client _client;
    private ToolProcess? _process;

    public S3Server()
    {
        AmazonS3Config config = S3Clients.ForEndpoint($"http://{_address}");
        config.IgnoreConfiguredEndpointUrls = true;
        _client = new AmazonS3Client(new BasicAWSCredentials(AccessKey, Secret), config);
    }

    /// <summary>For the silos and commands that use it.</summary>
    public Dictionary<string, string?> Variables => new()
    {
        ["AWS_ENDPOINT_URL"] = $"http://{_address}",
        ["AWS_ENDPOINT_URL_S3"] = null,
        ["AWS_ACCESS_KEY_ID"] = AccessKey,
        ["AWS_SECRET_ACCESS_KEY"] = Secret,
        ["AWS_SESSION_TOKEN"] = null,
        ["AWS_PROFILE"] = null,
        ["AWS_REGION"] = "us-east-1",
        ["AWS_EC2_METADATA_DISABLED"] = "true",
        ["AWS_CONFIG_FILE"] = _scratch["no-config"],
        ["AWS_SHARED_CREDENTIALS_FILE"] = _scratch["no-credentials"],
    };

    public S3Store At(string prefix) => new(_client, new S3Address(Bucket, prefix));

    /// <summary>Starts it; after <see cref="Kill"/>, starts it again on the same objects.</summary>
    public async Task StartAsync()
    {
        Directory.CreateDirectory(_scratch[$"data/{Bucket}"]);
        Dictionary<string, string?> settings = new()
        {
            ["MINIO_ROOT_USER"] = AccessKey,
            ["MINIO_ROOT_PASSWORD"] = Secret,
            ["MINIO_UPDATE"] = "off",
            ["MINIO_BROWSER"] = "off",
            ["MINIO_CALLHOME_ENABLE"] = "off",
            ["HOME"] = _scratch.Root,
        };
        ToolProcess server = _process = new(Conda.Program("minio"), ["server", "--address", _address, _scratch["data"]], settings);
        await ToolProcess.UntilAsync(() => server.HasExited || (server.Output + server.Error).Contains("API: "), "MinIO is up");
        Assert.False(server.HasExited, server.Output + server.Error);
    }

    public void Kill()
    {
        _process?.Dispose();
        _process = null;
    }

    public void Dispose()
    {
        Kill();
        _client.Dispose();
        _scratch.Dispose();
    }
}
