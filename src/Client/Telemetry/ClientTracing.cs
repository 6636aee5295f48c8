using DistOpt.Contracts.Telemetry;
using OpenTelemetry;
using OpenTelemetry.Trace;

namespace DistOpt.Client.Telemetry;

/// <summary>Exports a client's one span, with which a job's trace begins.</summary>
internal static class ClientTracing
{
    /// <summary>A collector that is down may delay a submission by this much.</summary>
    private const int TimeoutMilliseconds = 3000;

    private static TracerProvider? _provider;

    public static void StartIfAskedFor()
    {
        if (OtelVariables.Exports(Signal.Traces))
        {
            LazyInitializer.EnsureInitialized(ref _provider, Start);
        }
    }

    // The span is sent as it ends, so nothing is left to flush however the command does.
    private static TracerProvider Start() => Sdk.CreateTracerProviderBuilder()
        .ConfigureResource(resource => resource.Describe("distopt-client", instance: null))
        .AddSource(Tracing.Name)
        .AddOtlpExporter(options =>
        {
            (options.ExportProcessorType, options.TimeoutMilliseconds) = (ExportProcessorType.Simple, TimeoutMilliseconds);
            OtelVariables.Apply(Signal.Traces, options);
        })
        .Build();
}
