using DistOpt.Client.Connections;
using DistOpt.Client.Http;
using DistOpt.Client.Telemetry;

namespace DistOpt.Client;

/// <summary>Connects by the transport that an address names.</summary>
internal static class JobClients
{
    public static Task<IJobClient> ConnectAsync(string address, CancellationToken cancellation, string? token = null)
    {
        if (Uri.TryCreate(address, UriKind.Absolute, out Uri? url) && url.Scheme is "http" or "https")
        {
            return Task.FromResult<IJobClient>(ConnectHttp(url, token ?? Environment.GetEnvironmentVariable(BearerToken.Variable)));
        }

        // The text is not repeated in the message, since it may hold a password.
        return address.StartsWith("redis", StringComparison.OrdinalIgnoreCase) && address.Contains("://", StringComparison.Ordinal)
            ? GatewayConnection.OpenAsync(RedisAddress.Parse(address, "--cluster"), Credentials.FromEnvironment(), cancellation)
            : throw new InputException("--cluster must be redis://host:port, rediss://host:port, http://host:port or https://host:port.");
    }

    private static HttpJobClient ConnectHttp(Uri address, string? token)
    {
        ClientTracing.StartIfAskedFor();
        return new HttpJobClient(
            new ApiConnection(address, BearerToken.Parse(token), Credentials.FromEnvironment().LoadAuthority(Credentials.TlsAuthority)));
    }
}
