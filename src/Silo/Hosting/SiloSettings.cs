using System.Globalization;
using System.Net;
using System.Net.Sockets;
using DistOpt.Client.Connections;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Jobs;
using DistOpt.Silo.Http;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>A silo's settings, all checked. <see cref="SiloKeys"/> describes them.</summary>
internal sealed class SiloSettings
{
    private readonly IReadOnlyDictionary<string, Setting> _given;

    /// <exception cref="InputException">A setting is missing or wrong, or the silo would be open to a network without TLS.</exception>
    public SiloSettings(IReadOnlyDictionary<string, Setting> given)
    {
        _given = given;
        Setting redis = Required("redis");
        Redis = RedisAddress.Parse(redis.Text, redis.Source);
        string store = Required("store").Text;
        Bucket = store.Contains("://", StringComparison.Ordinal) ? S3Address.Parse(store) : null;
        Store = Bucket?.ToString() ?? Path.GetFullPath(store);
        Cache = Path.GetFullPath(given.GetValueOrDefault("cache")?.Text ?? Path.GetTempPath());
        CacheBytes = (long)((Amount("cache-gb") ?? 20) * (1 << 30));
        string allowed = given.GetValueOrDefault("allow-data")?.Text ?? "";
        AllowedData =
            [.. allowed.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries).Select(S3Address.Parse)];
        Address = Read("address", IPAddress.Loopback, "an IP address or a host name by which others reach this silo", ParseAddress);
        SiloPort = Number("silo-port", 11111, 1, IPEndPoint.MaxPort);
        GatewayPort = Number("gateway-port", 30000, 0, IPEndPoint.MaxPort);
        Http = Read<Uri?>("http", null, "a URL with no path, such as http://127.0.0.1:8080", ParseUrl);
        Callers = Http is null ? new(null) : new(given.GetValueOrDefault("token")?.Text, given.GetValueOrDefault("tokens")?.Text);
        MaxUploadGb = Number("max-upload-gb", 64, 1, 1_000_000);
        MaxRequests = Number("max-requests", 200, 1, 1_000_000);
        Name = MessageText.Printable(given.GetValueOrDefault("name")?.Text ?? $"{Environment.MachineName}-{SiloPort}");
        int maxJobs = Number("max-jobs", QueueOptions.DefaultMaxRunning, 1, 1000);
        Queue = new QueueOptions(maxJobs)
        {
            MaxPerOwner = Number("max-jobs-per-owner", QueueOptions.DefaultMaxPerOwner(maxJobs), 1, 1000),
            Retention = Amount("retention-days") is { } days ? TimeSpan.FromDays(days) : null,
        };
        LogLevel = Enum.Parse<LogLevel>(Choice("log-level", "information", "debug", "warning", "error"), ignoreCase: true);
        JsonLogs = Choice("log-format", "text", "json") == "json";
        Credentials = new Credentials(key => given.GetValueOrDefault(key)?.Text);
        Tls = Credentials.LoadTls();
        Tls?.CheckForSilo();
        AllowsTorchScript = Choice("allow-torchscript", "false", "true", "0", "1") is "true" or "1";
        CheckTogether(noTls: Choice("no-tls", "false", "true", "0", "1") is "true" or "1");
    }

    public RedisAddress Redis { get; }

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

    /// <summary>Null if the silo serves no HTTP.</summary>
    public Uri? Http { get; }

    public Callers Callers { get; }

    public int MaxUploadGb { get; }

    public int MaxRequests { get; }

    public string Name { get; }

    public QueueOptions Queue { get; }

    public LogLevel LogLevel { get; }

    public bool JsonLogs { get; }

    public bool AllowsTorchScript { get; }

    public Credentials Credentials { get; }

    public MutualTls? Tls { get; }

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

    private static Uri? ParseUrl(string text) =>
        Uri.TryCreate(text.Replace("//*", "//0.0.0.0").Replace("//+", "//0.0.0.0"), UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "" }
            ? url
            : null;

    private void CheckTogether(bool noTls)
    {
        string? clash =
            SiloPort == GatewayPort || Http?.Port == SiloPort || (Http?.Port == GatewayPort && GatewayPort != 0)
                ? "silo-port, gateway-port and http need a port each."
            : Tls is not null && noTls ? "no-tls clashes with tls-cert. Leave one out."
            : Tls is null && Http?.Scheme == "https" ? "An https URL needs a certificate. Set --tls-cert, --tls-key and --tls-ca."
            : Tls is null && !noTls && !IPAddress.IsLoopback(Address)
                ? $"{Address} is not loopback, so the silo needs mutual TLS. Set --tls-cert, --tls-key and --tls-ca, "
                    + "or pass --no-tls if only trusted machines can reach it."
            : null;
        if (clash is not null)
        {
            throw new InputException(clash);
        }
    }

    private Setting Required(string key) =>
        _given.GetValueOrDefault(key) is { Text.Length: > 0 } setting
            ? setting
            : throw new InputException($"A silo needs --{key}, or {Credentials.VariableOf(key)}. See 'distopt silo --help'.");

    private int Number(string key, int standard, int least, int most) => Read<int?>(
        key,
        standard,
        $"a whole number from {least} to {most}",
        text => int.TryParse(text, CultureInfo.InvariantCulture, out int n) && n >= least && n <= most ? n : null)!.Value;

    private double? Amount(string key) => Read<double?>(
        key,
        null,
        "a number above 0 and at most 1000000",
        text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double n) && n is > 0 and <= 1e6 ? n : null);

    /// <summary>The first choice is the default.</summary>
    private string Choice(string key, params string[] choices) => Read(
        key,
        choices[0],
        $"one of {MessageText.List(choices)}",
        text => Array.Find(choices, choice => choice.Equals(text, StringComparison.OrdinalIgnoreCase)));

    private T Read<T>(string key, T standard, string expected, Func<string, T?> parse) =>
        _given.TryGetValue(key, out Setting? setting)
            ? parse(setting.Text)
                ?? throw new InputException($"{setting.Source} must be {expected}, not {MessageText.Quote(setting.Text)}.")
            : standard;
}
