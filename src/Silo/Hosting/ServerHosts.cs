using DistOpt.Client.Connections;
using DistOpt.Silo.Http;
using DistOpt.Silo.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace DistOpt.Silo.Hosting;

/// <summary>What a silo and a model server share: logs and, where they serve HTTP, tokens, limits, errors and metrics.</summary>
internal static class ServerHosts
{
    /// <param name="settings">The server's.</param>
    /// <param name="configure">Adds its services.</param>
    /// <param name="map">Adds its routes, if it serves HTTP.</param>
    public static IHost Build(ServerSettings settings, Action<IHostApplicationBuilder> configure, Action<WebApplication> map)
    {
        if (settings.Http is null)
        {
            HostApplicationBuilder plain = Host.CreateEmptyApplicationBuilder(null);
            Configure(plain);
            return plain.Build();
        }

        var auth = new AuthMiddleware(settings.Http, settings.Callers);
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new() { EnvironmentName = Environments.Production });
        builder.WebHost.UseKestrelCore().UseKestrelHttpsConfiguration().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.ConfigureHttpsDefaults(https =>
            {
                https.ServerCertificate = settings.Tls?.Certificate;
                https.ServerCertificateChain = settings.Tls?.Intermediates;
            });
        });
        builder.Services.AddRouting().AddApiLimits(settings);
        Configure(builder);
        WebApplication app = builder.Build();
        app.Urls.Add(settings.ListenUrl);
        app.UseMiddleware<AuditLogMiddleware>().UseMiddleware<ApiErrorMiddleware>().Use(auth.AdmitAsync).UseRateLimiter();
        app.MapMetrics(settings);
        map(app);
        return app;

        void Configure(IHostApplicationBuilder host)
        {
            host.Configuration.AddEnvironmentVariables();
            host.Services.AddSingleton<IHostLifetime, ClusterWiring.CommandLifetime>();
            AddLogging(host.Logging, settings);
            configure(host);
        }
    }

    private static void AddLogging(ILoggingBuilder logging, ServerSettings settings)
    {
        const string Timestamp = "yyyy-MM-ddTHH:mm:ss.fffZ";

        // The libraries' chatter is left out unless it is asked for, and the command reports a failure to start by itself.
        logging.SetMinimumLevel(settings.LogLevel == LogLevel.Information ? LogLevel.Warning : settings.LogLevel);
        logging.AddFilter(nameof(DistOpt), settings.LogLevel).AddFilter("Microsoft.Extensions.Hosting", LogLevel.Critical);

        // It warns at every start that the server collector is off; rows are mapped files, and the heap stays small.
        logging.AddFilter("Orleans.Runtime.Silo", LogLevel.Error);

        // The watchdog's first check takes the machine's uptime for a stall.
        logging.AddFilter("Orleans.Runtime.Watchdog", LogLevel.Error);

        // Orleans reports a failed placement once; its retry library would report every attempt.
        logging.AddFilter("Polly", LogLevel.None);
        logging.Services.Configure<ConsoleLoggerOptions>(options => options.LogToStandardErrorThreshold = LogLevel.Trace);
        _ = settings.JsonLogs
            ? logging.AddJsonConsole(
                json => (json.IncludeScopes, json.UseUtcTimestamp, json.TimestampFormat) = (true, true, Timestamp))
            : logging.AddSimpleConsole(
                text => (text.SingleLine, text.UseUtcTimestamp, text.TimestampFormat) = (true, true, Timestamp + " "));
    }
}
