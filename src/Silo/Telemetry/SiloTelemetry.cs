using DistOpt.Client.Telemetry;
using DistOpt.Contracts.Telemetry;
using DistOpt.Grains.Telemetry;
using DistOpt.Silo.Hosting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OpenTelemetry;
using OpenTelemetry.Logs;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;

namespace DistOpt.Silo.Telemetry;

/// <summary>A server's metrics, traces and exported logs.</summary>
internal static class SiloTelemetry
{
    /// <summary>
    /// The SDK exports only the series of running jobs, but never reuses the place of one that has ended. Past this many in
    /// one metric, it gathers further jobs in a single overflow series until the silo restarts.
    /// </summary>
    private const int MostJobSeries = 20_000;

    public static void AddSiloTelemetry(this IHostApplicationBuilder builder, SiloSettings settings)
    {
        if (!OtelVariables.Disabled)
        {
            builder.Services.AddSingleton<SiloMonitor>().AddSingleton<SiloGauges>();
            builder.Services.ConfigureOpenTelemetryMeterProvider(metrics => metrics.AddInstrumentation<SiloGauges>());

            // Spans are made even where none is exported, because their ids tie a job's log lines together.
            builder.AddTelemetry(settings, settings.Name, alwaysTraces: true);
        }
    }

    public static void AddTelemetry(this IHostApplicationBuilder builder, ServerSettings settings, string instance, bool alwaysTraces)
    {
        builder.Logging.Configure(
            options => options.ActivityTrackingOptions = ActivityTrackingOptions.TraceId | ActivityTrackingOptions.SpanId);

        OpenTelemetryBuilder telemetry =
            builder.Services.AddOpenTelemetry().ConfigureResource(resource => resource.Describe("distopt", instance));
        if (alwaysTraces || OtelVariables.Exports(Signal.Traces))
        {
            telemetry.WithTracing(AddTraces);
        }

        if (ServesMetrics(settings) || OtelVariables.Exports(Signal.Metrics))
        {
            telemetry.WithMetrics(metrics => AddMetrics(metrics, settings));
        }

        if (OtelVariables.Exports(Signal.Logs))
        {
            telemetry.WithLogging(
                logs => logs.AddOtlpExporter(nameof(Signal.Logs), options => OtelVariables.Apply(Signal.Logs, options)),
                options => options.IncludeFormattedMessage = true);
        }
    }

    public static void MapMetrics(this IEndpointRouteBuilder routes, ServerSettings settings)
    {
        if (ServesMetrics(settings))
        {
            routes.MapPrometheusScrapingEndpoint("/metrics").AllowAnonymous();
        }
    }

    private static bool ServesMetrics(ServerSettings settings) => settings.Http is not null && OtelVariables.ServesPrometheus;

    private static void AddTraces(TracerProviderBuilder traces)
    {
        // Probes, scrapes and polls would bury the requests that change something.
        traces.AddSource(Tracing.Name)
            .AddAspNetCoreInstrumentation(options => options.Filter = context => !HttpMethods.IsGet(context.Request.Method));
        if (OtelVariables.Exports(Signal.Traces))
        {
            traces.AddOtlpExporter(nameof(Signal.Traces), options => OtelVariables.Apply(Signal.Traces, options));
        }
    }

    private static void AddMetrics(MeterProviderBuilder metrics, ServerSettings settings)
    {
        metrics.AddMeter(Tracing.Name, "Microsoft.Orleans", "System.Runtime", "Microsoft.AspNetCore.Hosting");
        metrics.AddView(instrument => instrument.Name.StartsWith(SiloGauges.JobPrefix, StringComparison.Ordinal)
            ? new MetricStreamConfiguration { CardinalityLimit = MostJobSeries }
            : null);
        if (ServesMetrics(settings))
        {
            metrics.AddPrometheusExporter();
        }

        if (OtelVariables.Exports(Signal.Metrics))
        {
            metrics.AddOtlpExporter(nameof(Signal.Metrics), options => OtelVariables.Apply(Signal.Metrics, options));
        }
    }
}
