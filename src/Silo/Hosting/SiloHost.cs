using System.Net;
using System.Net.Sockets;
using DistOpt.Grains.Jobs;
using DistOpt.Storage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;
using StackExchange.Redis;

namespace DistOpt.Silo.Hosting;

/// <summary>The process behind <c>distopt silo</c>.</summary>
internal static class SiloHost
{
    /// <summary>How long a silo may take to hand its work over.</summary>
    private static readonly TimeSpan ShutdownTimeout = TimeSpan.FromSeconds(45);

    /// <summary>
    /// Joins the cluster, calls <paramref name="ready"/>, and serves until <paramref name="stop"/>; then hands its work over.
    /// </summary>
    public static async Task RunAsync(SiloSettings settings, Action ready, CancellationToken stop)
    {
        JobStore store = OpenStore(settings.Store);
        CheckPort(settings.Address, settings.SiloPort, "--silo-port");
        CheckPort(settings.Address, settings.GatewayPort, "--gateway-port");

        // Short passes and the reading of data can occupy a pool thread a core for each running job; probes need one more.
        ThreadPool.GetMinThreads(out int workers, out int completions);
        ThreadPool.SetMinThreads(Math.Max(workers, (2 * Environment.ProcessorCount) + 2), completions);

        await using ConnectionMultiplexer redis = await settings.Redis.ConnectAsync(settings.Credentials, stop);
        using IHost host = settings.Http is { } url ? BuildWithHttp(url, Configure, settings) : Build(Configure);
        await host.StartAsync(stop);
        ready();
        await host.WaitForShutdownAsync(stop);

        void Configure(IHostApplicationBuilder builder)
        {
            builder.Configuration.AddEnvironmentVariables();
            AddLogging(builder.Logging, settings);
            builder.UseOrleans(silo => silo.UseCluster(settings, redis));
            builder.Services.AddSingleton(settings).AddJobs(store, new QueueOptions(settings.MaxJobs));
            builder.Services.AddSiloHealth(redis, store);

            // Started together, so that the health routes answer while the silo is still joining.
            builder.Services.Configure<HostOptions>(
                options => (options.ServicesStartConcurrently, options.ShutdownTimeout) = (true, ShutdownTimeout));
            builder.AddOperations(settings);
        }
    }

    private static IHost Build(Action<IHostApplicationBuilder> configure)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        configure(builder);
        return builder.Build();
    }

    private static WebApplication BuildWithHttp(Uri url, Action<IHostApplicationBuilder> configure, SiloSettings settings)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { EnvironmentName = Environments.Production });
        builder.WebHost.UseKestrelCore().UseKestrelHttpsConfiguration().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.ConfigureHttpsDefaults(https => https.ServerCertificate = settings.Tls?.Certificate);
        });
        builder.Services.AddRouting();
        configure(builder);
        WebApplication app = builder.Build();
        app.Urls.Add(url.GetLeftPart(UriPartial.Authority));
        app.MapOperations(settings);
        app.MapSiloHealth();
        return app;
    }

    private static void AddLogging(ILoggingBuilder logging, SiloSettings settings)
    {
        const string Timestamp = "yyyy-MM-ddTHH:mm:ss.fffZ";

        // The libraries' chatter is left out unless it is asked for, and the command reports a failure to start by itself.
        logging.SetMinimumLevel(settings.LogLevel == LogLevel.Information ? LogLevel.Warning : settings.LogLevel);
        logging.AddFilter(nameof(DistOpt), settings.LogLevel).AddFilter("Microsoft.Extensions.Hosting", LogLevel.Critical);

        // It warns at every start that the server collector is off; rows are mapped files, and the heap stays small.
        logging.AddFilter("Orleans.Runtime.Silo", LogLevel.Error);

        // The watchdog's first check takes the machine's uptime for a stall. A probe's own answer says which checks fail.
        logging.AddFilter("Orleans.Runtime.Watchdog", LogLevel.Error);
        logging.AddFilter("Microsoft.Extensions.Diagnostics.HealthChecks", LogLevel.Critical);

        // Orleans reports a failed placement once; its retry library would report every attempt.
        logging.AddFilter("Polly", LogLevel.None);
        logging.Services.Configure<ConsoleLoggerOptions>(options => options.LogToStandardErrorThreshold = LogLevel.Trace);
        _ = settings.JsonLogs
            ? logging.AddJsonConsole(
                json => (json.IncludeScopes, json.UseUtcTimestamp, json.TimestampFormat) = (true, true, Timestamp))
            : logging.AddSimpleConsole(
                text => (text.SingleLine, text.UseUtcTimestamp, text.TimestampFormat) = (true, true, Timestamp + " "));
    }

    private static JobStore OpenStore(string folder)
    {
        try
        {
            var store = new JobStore(Directory.CreateDirectory(folder).FullName);
            store.Probe();
            return store;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"Cannot write to the store {folder}: {failure.Message.TrimEnd('.')}. Give --store a writable folder.", failure);
        }
    }

    // A silo that joined at a running silo's address would have the cluster take that one for dead.
    private static void CheckPort(IPAddress address, int port, string flag)
    {
        try
        {
            using var listener = new TcpListener(address, port);
            listener.Start();
        }
        catch (SocketException failure)
        {
            string mend = failure.SocketErrorCode == SocketError.AddressNotAvailable
                ? "an --address of this machine"
                : $"another {flag}";
            throw new InputException(
                $"Cannot listen on {new IPEndPoint(address, port)}: {failure.Message}. Choose {mend}.", failure);
        }
    }
}
