using Amazon.Runtime;
using Amazon.S3;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>Answers a request, or has <paramref name="forward"/> pass it to the real server.</summary>
internal delegate Task<HttpResponseMessage> Intercept(HttpRequestMessage request, Func<Task<HttpResponseMessage>> forward);

/// <summary>A real MinIO on a free loopback port, with one bucket. It and its clients call no other address.</summary>
internal sealed class S3Server : IDisposable
{
    public const string Bucket = "tests";
    public const string AccessKey = "access-key-of-the-tests";
    public const string Secret = "secret-of-the-tests";

    private readonly Scratch _scratch = new();
    private readonly string _address = $"127.0.0.1:{Ports.Free()}";
    private readonly S3Clients _clients;
    private ToolProcess? _process;

    public S3Server() => _clients = Clients(intercept: null);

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

    public S3Store At(string prefix) => new(_clients, new S3Address(Bucket, prefix));

    /// <summary>The same, through a stand-in for another server, which may answer any request itself.</summary>
    public S3Store At(string prefix, Intercept intercept) => new(Clients(intercept), new S3Address(Bucket, prefix));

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
        _scratch.Dispose();
    }

    private S3Clients Clients(Intercept? intercept) => new(region =>
    {
        AmazonS3Config config = S3Clients.ForEndpoint($"http://{_address}", region);
        config.IgnoreConfiguredEndpointUrls = true;
        config.HttpClientFactory = intercept is null ? null : new Intercepted(intercept);
        return new AmazonS3Client(new BasicAWSCredentials(AccessKey, Secret), config);
    });

    private sealed class Intercepted(Intercept intercept) : HttpClientFactory
    {
        public override HttpClient CreateHttpClient(IClientConfig clientConfig) => new(new Handler(intercept));
    }

    private sealed class Handler(Intercept intercept) : DelegatingHandler(new SocketsHttpHandler { UseProxy = false })
    {
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken) =>
            intercept(request, () => base.SendAsync(request, cancellationToken));
    }
}
