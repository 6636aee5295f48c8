using System.Net;
using System.Net.Sockets;
using DistOpt.Client.Connections;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Jobs;

namespace DistOpt.Silo.Hosting;

/// <summary>A silo's settings. <see cref="SiloKeys"/> describes them.</summary>
internal sealed class SiloSettings(SettingSources given) : ServerSettings(given, defaultMaxRequests: 200)
{
    private const StringSplitOptions Items = StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries;

    private readonly string? _name = given.Text("name");
    private readonly string _folder = Path.GetFullPath(given.Text("store") ?? "distopt-store");

    /// <summary>Null for a silo that is its whole cluster.</summary>
    public RedisAddress? Redis { get; } = given.Find("redis") is { } redis ? RedisAddress.Parse(redis.Text, redis.Source) : null;

    /// <summary>Null for a store in a folder.</summary>
    public S3Address? Bucket { get; } =
        given.Text("store") is { } store && store.Contains("://", StringComparison.Ordinal) ? S3Address.Parse(store) : null;

    /// <summary>A folder's full path, or a bucket's address.</summary>
    public string Store => Bucket?.ToString() ?? _folder;

    public string Cache { get; } = Path.GetFullPath(given.Text("cache") ?? Path.GetTempPath());

    public long CacheBytes { get; } = (long)((given.Amount("cache-gb") ?? 20) * (1 << 30));

    public S3Address[] AllowedData { get; } = [.. (given.Text("allow-data") ?? "").Split(',', Items).Select(S3Address.Parse)];

    public IPAddress Address { get; } =
        given.Read("address", "an IP address or a host name by which others reach this silo", ParseAddress) ?? IPAddress.Loopback;

    public int SiloPort { get; } = given.Number("silo-port", 11111, 1, IPEndPoint.MaxPort);

    public int GatewayPort { get; } = given.Number("gateway-port", 30000, 0, IPEndPoint.MaxPort);

    public int MaxUploadGb { get; } = given.Number("max-upload-gb", 64, 1, 1_000_000);

    public string Name => MessageText.Printable(_name ?? $"{Environment.MachineName}-{SiloPort}");

    public QueueOptions Queue { get; } = ReadQueue(given);

    public bool AllowsTorchScript { get; } = given.IsOn("allow-torchscript");

    /// <exception cref="InputException">A setting is missing or wrong, or the silo would be open to a network without TLS.</exception>
    public static SiloSettings Read(SettingSources given)
    {
        var silo = new SiloSettings(given);
        silo.Tls?.CheckForSilo();
        return silo.Objection(given.IsOn("no-tls"), given.Find("store") is not null) is { } why ? throw new InputException(why) : silo;
    }

    private static QueueOptions ReadQueue(SettingSources given)
    {
        var standard = new QueueOptions(given.Number("max-jobs", QueueOptions.DefaultMaxRunning, 1, 1000));
        return standard with
        {
            MaxPerOwner = given.Number("max-jobs-per-owner", standard.MaxPerOwner, 1, 1000),
            Retention = given.Amount("retention-days") is { } days ? TimeSpan.FromDays(days) : null,
            CheckpointInterval = given.Amount("checkpoint-seconds") is { } seconds ? TimeSpan.FromSeconds(seconds) : null,
        };
    }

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

    private string? Objection(bool noTls, bool namesStore) => this switch
    {
        { Redis: null, Http: null } => "A silo needs --redis to join a cluster, or --http to be one by itself. See 'distopt silo --help'.",
        { Redis: null } => null,
        _ when !namesStore => "A silo of a cluster needs --store, or DISTOPT_STORE.",
        _ when SiloPort == GatewayPort || Http?.Port == SiloPort || (Http?.Port == GatewayPort && GatewayPort != 0) =>
            "silo-port, gateway-port and http need a port each.",
        { Tls: not null } when noTls => "no-tls clashes with tls-cert. Leave one out.",
        { Tls: null } when !noTls && !IPAddress.IsLoopback(Address) =>
            $"{Address} is not loopback, so the silo needs mutual TLS. Set --tls-cert, --tls-key and --tls-ca, "
            + "or pass --no-tls if only trusted machines can reach it.",
        _ => null,
    };
}
