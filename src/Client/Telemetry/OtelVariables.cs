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
/// settings.
/// </summary>
internal static class OtelVariables
{
    private const string Otlp = "OTEL_EXPORTER_OTLP";

    public static bool Disabled => bool.TryParse(Read("OTEL_SDK_DISABLED"), out bool disabled) && disabled;

    public static bool ServesPrometheus => !Disabled && Exporters(Signal.Metrics)?.Contains("none") != true;

    /// <summary>Nothing leaves the process unless an endpoint or an exporter is named.</summary>
    public static bool Exports(Signal signal) => !Disabled && (Exporters(signal) is { } named
        ? named.Contains("otlp")
        : (Read($"{Otlp}_{Word(signal)}_ENDPOINT") ?? Read($"{Otlp}_ENDPOINT")) is not null);

    /// <summary>Applies a signal's own variables over the general ones, which the exporter has read by itself.</summary>
    public static void Apply(Signal signal, OtlpExporterOptions options)
    {
        string prefix = $"{Otlp}_{Word(signal)}";
        options.Protocol = Read($"{prefix}_PROTOCOL") switch
        {
            null => options.Protocol,
            "grpc" => OtlpExportProtocol.Grpc,
            "http/protobuf" => OtlpExportProtocol.HttpProtobuf,
            string other =>
                throw new InputException($"{prefix}_PROTOCOL must be grpc or http/protobuf, not {MessageText.Quote(other)}."),
        };
        options.Headers = Read($"{prefix}_HEADERS") ?? options.Headers;
        if (int.TryParse(Read($"{prefix}_TIMEOUT"), CultureInfo.InvariantCulture, out int milliseconds))
        {
            options.TimeoutMilliseconds = milliseconds;
        }

        // The general one is only checked, since the exporter would pass over a mistake in silence.
        _ = Endpoint($"{Otlp}_ENDPOINT");
        if (Endpoint($"{prefix}_ENDPOINT") is { } endpoint)
        {
            options.Endpoint = endpoint;
        }
    }

    /// <summary>Names the service, unless <c>OTEL_SERVICE_NAME</c> or <c>OTEL_RESOURCE_ATTRIBUTES</c> does.</summary>
    public static ResourceBuilder Describe(this ResourceBuilder resource, string service, string? instance) => resource
        .AddService(service, serviceVersion: typeof(OtelVariables).Assembly.GetName().Version?.ToString(3), serviceInstanceId: instance)
        .AddEnvironmentVariableDetector();

    private static Uri? Endpoint(string variable) =>
        Read(variable) is not { } text ? null
        : Uri.TryCreate(text, UriKind.Absolute, out Uri? url) && url.Scheme is "http" or "https" ? url
        : throw new InputException($"{variable} must be a URL such as http://collector:4317.");

    private static string[]? Exporters(Signal signal) =>
        Read($"OTEL_{Word(signal)}_EXPORTER")?.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries);

    private static string Word(Signal signal) => signal.ToString().ToUpperInvariant();

    private static string? Read(string variable) =>
        Environment.GetEnvironmentVariable(variable)?.Trim() is { Length: > 0 } text ? text : null;
}
