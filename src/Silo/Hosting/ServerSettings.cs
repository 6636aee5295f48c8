using DistOpt.Client.Connections;
using DistOpt.Silo.Http;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Hosting;

/// <summary>The settings that a silo and a model server share. <see cref="SiloKeys"/> describes them.</summary>
internal class ServerSettings(SettingSources given, int defaultMaxRequests, Uri? defaultHttp = null)
{
    /// <summary>Null if no HTTP is served.</summary>
    public Uri? Http { get; } = given.Read("http", "a URL with no path, such as http://127.0.0.1:8080", ParseUrl) ?? defaultHttp;

    /// <summary>The same as Kestrel takes it, where <c>*</c> means every address of IPv4 and, if the machine has it, of IPv6.</summary>
    public string ListenUrl => given.Text("http").AsSpan().ContainsAny('*', '+')
        ? FormattableString.Invariant($"{Http!.Scheme}://*:{Http.Port}")
        : Http!.GetLeftPart(UriPartial.Authority);

    public Callers Callers { get; } =
        given.Find("http") is null && defaultHttp is null ? new(null) : new(given.Text("token"), given.Text("tokens"));

    public int MaxRequests { get; } = given.Number("max-requests", defaultMaxRequests, 1, 1_000_000);

    public LogLevel LogLevel { get; } =
        Enum.Parse<LogLevel>(given.Choice("log-level", "information", "debug", "warning", "error"), ignoreCase: true);

    public bool JsonLogs { get; } = given.Choice("log-format", "text", "json") == "json";

    public Credentials Credentials => new(given.Text);

    public MutualTls? Tls { get; } = new Credentials(given.Text).LoadTls()
        ?? (given.Text("http")?.StartsWith("https:", StringComparison.OrdinalIgnoreCase) == true
            ? throw new InputException("An https URL needs a certificate. Set --tls-cert, --tls-key and --tls-ca.")
            : null);

    private static Uri? ParseUrl(string text) =>
        Uri.TryCreate(text.Replace("//*", "//0.0.0.0").Replace("//+", "//0.0.0.0"), UriKind.Absolute, out Uri? url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "" }
            ? url
            : null;
}
