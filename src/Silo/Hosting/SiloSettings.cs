using System.Globalization;
using System.Net;
using System.Net.Sockets;
using DistOpt.Client.Connections;
using DistOpt.Core;
using DistOpt.Grains.Jobs;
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
        Store = Path.GetFullPath(Required("store").Text);
        Address = Read("address", IPAddress.Loopback, "an IP address or a host name by which others reach this silo", ParseAddress);
        SiloPort = Number("silo-port", 11111, 1, IPEndPoint.MaxPort);
        GatewayPort = Number("gateway-port", 30000, 0, IPEndPoint.MaxPort);
        Http = Read<Uri?>("http", null, "a URL with no path, such as http://127.0.0.1:8080", ParseUrl);
        Token = given.GetValueOrDefault("token")?.Text;
        MaxUploadGb = Number("max-upload-gb", 64, 1, 1_000_000);
        MaxRequests = Number("max-requests", 200, 1, 1_000_000);
        Name = MessageText.Printable(given.GetValueOrDefault("name")?.Text ?? $"{Environment.MachineName}-{SiloPort}");
        MaxJobs = Number("max-jobs", QueueOptions.DefaultMaxRunning, 1, 1000);
        LogLevel = Enum.Parse<LogLevel>(Choice("log-level", "information", "debug", "warning", "error"), ignoreCase: true);
        JsonLogs = Choice("log-format", "text", "json") == "json";
        Credentials = new Credentials(key => given.GetValueOrDefault(key)?.Text);
        Tls = Credentials.LoadTls();
        Tls?.CheckForSilo();
        CheckTogether(noTls: Choice("no-tls", "false", "true", "0", "1") is "true" or "1");
    }

    public RedisAddress Redis { get; }

    public string Store { get; }

    public IPAddress Address { get; }

    public int SiloPort { get; }

    public int GatewayPort { get; }

    /// <summary>Null if the silo serves no HTTP.</summary>
    public Uri? Http { get; }

    public string? Token { get; }

    public int MaxUploadGb { get; }

    public int MaxRequests { get; }

    public string Name { get; }

    public int MaxJobs { get; }

    public LogLevel LogLevel { get; }

    public bool JsonLogs { get; }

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
