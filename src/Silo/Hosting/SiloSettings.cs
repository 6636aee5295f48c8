using System.Net;
using System.Net.Sockets;
using DistOpt.Client.Connections;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Jobs;
using Microsoft.Extensions.Configuration;

namespace DistOpt.Silo.Hosting;

/// <summary>A silo's settings, all checked. <see cref="SiloKeys"/> describes them.</summary>
internal sealed class SiloSettings : ServerSettings
{
    public const string DefaultStore = "distopt-store";

    /// <exception cref="InputException">A setting is missing or wrong, or the silo would be open to a network without TLS.</exception>
    public SiloSettings(IConfigurationRoot sources)
        : base(sources, defaultMaxRequests: 200)
    {
        Redis = Sources.Find("redis") is { } redis ? RedisAddress.Parse(redis.Text, redis.Source)
            : Http is not null ? null
            : throw new InputException("A silo needs --redis to join a cluster, or --http to be one by itself. See 'distopt silo --help'.");
        string store = Text("store")
            ?? (Redis is null ? DefaultStore : throw new InputException("A silo of a cluster needs --store, or DISTOPT_STORE."));
        Bucket = store.Contains("://", StringComparison.Ordinal) ? S3Address.Parse(store) : null;
        Store = Bucket?.ToString() ?? Path.GetFullPath(store);
        Cache = Path.GetFullPath(Text("cache") ?? Path.GetTempPath());
        CacheBytes = (long)((Amount("cache-gb") ?? 20) * (1 << 30));
        string allowed = Text("allow-data") ?? "";
        AllowedData =
            [.. allowed.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(S3Address.Parse)];
        Address = Read("address", IPAddress.Loopback, "an IP address or a host name by which others reach this silo", ParseAddress);
        SiloPort = Number("silo-port", 11111, 1, IPEndPoint.MaxPort);
        GatewayPort = Number("gateway-port", 30000, 0, IPEndPoint.MaxPort);
        MaxUploadGb = Number("max-upload-gb", 64, 1, 1_000_000);
        Name = MessageText.Printable(Text("name") ?? $"{Environment.MachineName}-{SiloPort}");
        int maxJobs = Number("max-jobs", QueueOptions.DefaultMaxRunning, 1, 1000);
        Queue = new QueueOptions(maxJobs)
        {
            MaxPerOwner = Number("max-jobs-per-owner", QueueOptions.DefaultMaxPerOwner(maxJobs), 1, 1000),
            Retention = Amount("retention-days") is { } days ? TimeSpan.FromDays(days) : null,
            CheckpointInterval = Amount("checkpoint-seconds") is { } seconds ? TimeSpan.FromSeconds(seconds) : null,
        };
        Tls?.CheckForSilo();
        AllowsTorchScript = Choice("allow-torchscript", "false", "true", "0", "1") is "true" or "1";
        CheckTogether(noTls: Choice("no-tls", "false", "true", "0", "1") is "true" or "1");
    }

    /// <summary>Null for a silo that is its whole cluster.</summary>
    public RedisAddress? Redis { get; }

    /// <summary>A folder's full path, or a bucket's address.</summary>
    public string Store { get; }

    /// <summary>Null for a store in a folder.</summary>
    public S3Address? Bucket { get; }

    public string Cache { get; }

    public long CacheBytes { get; }

    public IReadOnlyList<S3Address> AllowedData { get; }

    public IPAddress Address { get; }

    public int SiloPort { get; }

    public int GatewayPort { get; }

    public int MaxUploadGb { get; }

    public string Name { get; }

    public QueueOptions Queue { get; }

    public bool AllowsTorchScript { get; }

    private static IPAddress? ParseAddress(string text)
    {
        try
        {
            IPAddress? address = IPAddress.TryParse(text, out IPAddress? literal)
                ? literal
                : Dns.GetHostAddresses(text).OrderBy(found => found.AddressFamily).FirstOrDefault();
            return IPAddress.Any.Equals(address) || IPAddress.IPv6Any.Equals(address) ? null : address;
        }
        catch (Exception failure) when (failure is SocketException or ArgumentException)
        {
            return null;
        }
    }

    private void CheckTogether(bool noTls)
    {
        string? clash =
            Redis is null ? null
            : SiloPort == GatewayPort || Http?.Port == SiloPort || (Http?.Port == GatewayPort && GatewayPort != 0)
                ? "silo-port, gateway-port and http need a port each."
            : Tls is not null && noTls ? "no-tls clashes with tls-cert. Leave one out."
            : Tls is null && !noTls && !IPAddress.IsLoopback(Address)
                ? $"{Address} is not loopback, so the silo needs mutual TLS. Set --tls-cert, --tls-key and --tls-ca, "
                    + "or pass --no-tls if only trusted machines can reach it."
            : null;
        if (clash is not null)
        {
            throw new InputException(clash);
        }
    }
}
