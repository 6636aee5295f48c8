using System.Collections.Concurrent;
using System.Globalization;
using DistOpt.Core;
using OpenTelemetry.Exporter;
using OpenTelemetry.Resources;

namespace DistOpt.Client.Telemetry;

internal enum Signal
{
    Traces,
    Metrics,
    Logs,
}

/// <summary>
/// The standard <c>OTEL_*</c> variables that the .NET SDK leaves to its host: which exporters run, and each signal's own
/// settings. As the specification asks, a value that cannot be used gives a warning, and never stops the program.
/// </summary>
internal static class OtelVariables
{
    private const string Otlp = "OTEL_EXPORTER_OTLP";

    private static readonly ConcurrentDictionary<string, bool> Warned = new();

    public static bool Disabled => bool.TryParse(Read("OTEL_SDK_DISABLED"), out bool disabled) && disabled;

    public static bool ServesPrometheus => !Disabled && Exporters(Signal.Metrics)?.Contains("none") != true;

    /// <summary>Nothing leaves the process unless an endpoint or an exporter is named.</summary>
    public static bool Exports(Signal signal) => !Disabled && (Exporters(signal) is { } named
        ? named.Contains("otlp")
        : (Endpoint($"{Otlp}_{Word(signal)}_ENDPOINT", signal) ?? Endpoint($"{Otlp}_ENDPOINT", signal)) is not null);

    /// <summary>Applies a signal's own variables over the general ones.</summary>
    public static void Apply(Signal signal, OtlpExporterOptions options)
    {
        string prefix = $"{Otlp}_{Word(signal)}";
        options.Protocol = Protocol($"{prefix}_PROTOCOL") ?? Protocol($"{Otlp}_PROTOCOL") ?? options.Protocol;
        options.Headers = Read($"{prefix}_HEADERS") ?? options.Headers;
        if (int.TryParse(Read($"{prefix}_TIMEOUT"), CultureInfo.InvariantCulture, out int milliseconds))
        {
            options.TimeoutMilliseconds = milliseconds;
        }

        if (Endpoint($"{prefix}_ENDPOINT", signal) is { } endpoint)
        {
            options.Endpoint = endpoint;
        }
        else if (Endpoint($"{Otlp}_ENDPOINT", signal) is { } general)
        {
            options.Endpoint = options.Protocol == OtlpExportProtocol.Grpc
                ? general
                : new Uri($"{general.AbsoluteUri.TrimEnd('/')}/v1/{Word(signal).ToLowerInvariant()}");
        }
    }

    /// <summary>Names the service, unless <c>OTEL_SERVICE_NAME</c> or <c>OTEL_RESOURCE_ATTRIBUTES</c> does.</summary>
    public static ResourceBuilder Describe(this ResourceBuilder resource, string service, string? instance) => resource
        .AddService(service, serviceVersion: typeof(OtelVariables).Assembly.GetName().Version?.ToString(3), serviceInstanceId: instance)
        .AddEnvironmentVariableDetector();

    private static OtlpExportProtocol? Protocol(string variable)
    {
        switch (Read(variable)?.ToLowerInvariant())
        {
            case null:
                return null;
            case "grpc":
                return OtlpExportProtocol.Grpc;
            case "http/protobuf":
                return OtlpExportProtocol.HttpProtobuf;
            case "http/json":
                Warn($"{variable} is http/json, which is not supported. http/protobuf is sent, which collectors take on the same port.");
                return OtlpExportProtocol.HttpProtobuf;
            case string other:
                Warn($"{variable} is ignored: it must be grpc or http/protobuf, not {MessageText.Quote(other)}.");
                return null;
        }
    }

    // With no scheme, the connection uses TLS unless the INSECURE variable says otherwise.
    private static Uri? Endpoint(string variable, Signal signal)
    {
        if (Read(variable) is not { } text)
        {
            return null;
        }

        bool insecure = bool.TryParse(Read($"{Otlp}_{Word(signal)}_INSECURE") ?? Read($"{Otlp}_INSECURE"), out bool set) && set;
        string full = text.Contains("://", StringComparison.Ordinal) ? text : $"{(insecure ? "http" : "https")}://{text}";
        if (Uri.TryCreate(full, UriKind.Absolute, out Uri? url) && url.Scheme is "http" or "https")
        {
            return url;
        }

        Warn($"{variable} is ignored: it must be a URL such as http://collector:4317, or HOST:PORT.");
        return null;
    }

    private static void Warn(string message)
    {
        if (Warned.TryAdd(message, true))
        {
            Console.Error.WriteLine($"warning: {message}");
        }
    }

    private static string[]? Exporters(Signal signal) =>
        Read($"OTEL_{Word(signal)}_EXPORTER")?.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries);

    private static string Word(Signal signal) => signal.ToString().ToUpperInvariant();

    private static string? Read(string variable) =>
        Environment.GetEnvironmentVariable(variable)?.Trim() is { Length: > 0 } text ? text : null;
}
