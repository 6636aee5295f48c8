using System.Globalization;
using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using StackExchange.Redis;

namespace DistOpt.Client.Connections;

/// <summary><c>host:port</c>, or <c>redis[s]://[user:password@]host[:port][/database]</c>. Prints without the password.</summary>
internal sealed class RedisAddress(Uri url, int database)
{
    private const int DefaultPort = 6379;

    private int Port => url.Port < 0 ? DefaultPort : url.Port;

    /// <param name="text">Never repeated in a message, since it may hold a password.</param>
    /// <param name="source">The flag, variable or key that gave it.</param>
    public static RedisAddress Parse(string text, string source)
    {
        string full = text.Contains("://", StringComparison.Ordinal) ? text : "redis://" + text;
        return Uri.TryCreate(full, UriKind.Absolute, out Uri? url)
            && url is { Scheme: "redis" or "rediss", Host.Length: > 0, Query: "", Fragment: "" }
            && int.TryParse(
                "0" + url.AbsolutePath.TrimStart('/'), NumberStyles.None, CultureInfo.InvariantCulture, out int database)
                ? new RedisAddress(url, database)
                : throw new InputException(
                    $"{source} must be HOST:PORT or redis[s]://[USER:PASSWORD@]HOST[:PORT][/DATABASE], "
                    + "with the password percent-encoded.");
    }

    /// <summary>Fails soon if Redis cannot be reached now. Once made, the connection mends itself.</summary>
    public async Task<ConnectionMultiplexer> ConnectAsync(Credentials credentials, CancellationToken cancellation)
    {
        ConfigurationOptions options = Options(credentials);
        ConnectionMultiplexer? redis = null;
        try
        {
            redis = await ConnectionMultiplexer.ConnectAsync(options).WaitAsync(cancellation);
            await redis.GetDatabase().PingAsync();
            return redis;
        }
        catch (Exception failure) when (failure is RedisException or TimeoutException)
        {
            redis?.Dispose();
            throw new IOException(
                $"Cannot connect to Redis at {this}. Check that it runs there, its password (DISTOPT_REDIS_PASSWORD), "
                + "and whether it needs TLS (rediss://, with DISTOPT_REDIS_CA for a private authority).",
                failure);
        }
    }

    public override string ToString() => $"{url.Scheme}://{url.Host}:{Port}{(database == 0 ? "" : $"/{database}")}";

    private ConfigurationOptions Options(Credentials credentials)
    {
        string[] login = Array.ConvertAll(url.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        var options = new ConfigurationOptions
        {
            EndPoints = { { url.DnsSafeHost, Port } },
            DefaultDatabase = database,
            User = login is [{ Length: > 0 } user, _] ? user : null,
            Password = login[^1].Length > 0 ? login[^1] : credentials.RedisPassword,
            Ssl = url.Scheme == "rediss",
            AbortOnConnectFail = true,
            ConnectRetry = 1,
            ConnectTimeout = 10_000,
            ReconnectRetryPolicy = new LinearRetry(1000),
        };
        if (options.Ssl)
        {
            X509Certificate2Collection? authority = credentials.LoadAuthority(Credentials.RedisAuthority);
            SslStreamCertificateContext? own = credentials.LoadTls()?.Context;
            options.SslClientAuthenticationOptions = _ => new SslClientAuthenticationOptions
            {
                TargetHost = url.DnsSafeHost,
                CertificateChainPolicy = authority is null ? null : MutualTls.Trusting(authority),
                ClientCertificateContext = own,
            };
        }

        return options;
    }
}
