using System.Globalization;
using DistOpt.Client.Connections;
using DistOpt.Core;
using DistOpt.Silo.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>The settings that a silo and a model server share, all checked. <see cref="SiloKeys"/> describes them.</summary>
internal class ServerSettings
{
    /// <exception cref="InputException">A setting is wrong.</exception>
    public ServerSettings(IConfigurationRoot sources, int defaultMaxRequests, Uri? defaultHttp = null)
    {
        Sources = sources;
        Http = Read("http", defaultHttp, "a URL with no path, such as http://127.0.0.1:8080", ParseUrl);
        Callers = Http is null ? new(null) : new(Text("token"), Text("tokens"));
        MaxRequests = Number("max-requests", defaultMaxRequests, 1, 1_000_000);
        LogLevel = Enum.Parse<LogLevel>(Choice("log-level", "information", "debug", "warning", "error"), ignoreCase: true);
        JsonLogs = Choice("log-format", "text", "json") == "json";
        Credentials = new Credentials(Text);
        Tls = Credentials.LoadTls();
        if (Tls is null && Http?.Scheme == "https")
        {
            throw new InputException("An https URL needs a certificate. Set --tls-cert, --tls-key and --tls-ca.");
        }
    }

    public IConfigurationRoot Sources { get; }

    /// <summary>Null if no HTTP is served.</summary>
    public Uri? Http { get; }

    /// <summary>The same as Kestrel takes it, where <c>*</c> means every address of IPv4 and, if the machine has it, of IPv6.</summary>
    public string ListenUrl => Text("http") is { } given && given.AsSpan().ContainsAny('*', '+')
        ? FormattableString.Invariant($"{Http!.Scheme}://*:{Http.Port}")
        : Http!.GetLeftPart(UriPartial.Authority);

    public Callers Callers { get; }

    public int MaxRequests { get; }

    public LogLevel LogLevel { get; }

    public bool JsonLogs { get; }

    public Credentials Credentials { get; }

    public MutualTls? Tls { get; }

    protected string? Text(string key) => Sources.Find(key)?.Text;

    protected int Number(string key, int standard, int least, int most) => Read<int?>(
        key,
        standard,
        $"a whole number from {least} to {most}",
        text => int.TryParse(text, CultureInfo.InvariantCulture, out int n) && n >= least && n <= most ? n : null)!.Value;

    protected double? Amount(string key) => Read<double?>(
        key,
        null,
        "a number above 0 and at most 1000000",
        text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double n) && n is > 0 and <= 1e6 ? n : null);

    /// <summary>The first choice is the default.</summary>
    protected string Choice(string key, params string[] choices) => Read(
        key,
        choices[0],
        $"one of {MessageText.List(choices)}",
        text => Array.Find(choices, choice => choice.Equals(text, StringComparison.OrdinalIgnoreCase)));

    protected T Read<T>(string key, T standard, string expected, Func<string, T?> parse) =>
        Sources.Find(key) is { } setting
            ? parse(setting.Text)
                ?? throw new InputException($"{setting.Source} must be {expected}, not {MessageText.Quote(setting.Text)}.")
            : standard;

    private static Uri? ParseUrl(string text) =>
        Uri.TryCreate(text.Replace("//*", "//0.0.0.0").Replace("//+", "//0.0.0.0"), UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "" }
            ? url
            : null;
}
