using System.Net;
using System.Net.Sockets;
using DistOpt.Grains.Jobs;
using DistOpt.Silo.Http;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Storage.Shards;
using DistOpt.Training.Runs;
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

    private static readonly TimeSpan ReleaseTimeout = TimeSpan.FromSeconds(3);

    /// <summary>
    /// Joins the cluster, calls <paramref name="ready"/>, and serves until <paramref name="stop"/>; then hands its work over.
    /// </summary>
    /// <exception cref="ClusterLostException">The silo no longer belongs to a cluster. The process must end.</exception>
    public static async Task RunAsync(SiloSettings settings, Action ready, CancellationToken stop)
    {
        CheckPort(settings.Address, settings.SiloPort, "--silo-port");
        CheckPort(settings.Address, settings.GatewayPort, "--gateway-port");

        // Short passes and the reading of data can occupy a pool thread a core for each running job; probes need one more.
        ThreadPool.GetMinThreads(out int workers, out int completions);
        ThreadPool.SetMinThreads(Math.Max(workers, (2 * Environment.ProcessorCount) + 2), completions);

        await using ConnectionMultiplexer redis = await settings.Redis.ConnectAsync(settings.Credentials, stop);
        var identity = new ClusterIdentity(redis);
        using ShardCache? cache = SiloStore.OpenCache(settings);
        JobStore store = await SiloStore.JoinAsync(settings, cache, identity, stop);
        try
        {
            await ServeAsync(settings.Http is { } url ? BuildWithHttp(url, Configure, settings) : Build(Configure), ready, stop);
        }
        finally
        {
            // If the store is gone or hangs, the heartbeat just goes stale.
            await Task.WhenAny(Blocking.Run(store.Claim.Release), Task.Delay(ReleaseTimeout, CancellationToken.None));
        }

        void Configure(IHostApplicationBuilder builder)
        {
            builder.Configuration.AddEnvironmentVariables();
            AddLogging(builder.Logging, settings);
            builder.UseOrleans(silo => silo.UseCluster(settings, redis));
            builder.Services.AddSingleton(settings).AddJobs(store, settings.Queue);
            builder.Services.AddSingleton(identity).AddSingleton<ISubmissionGuard>(identity).AddSingleton<SiloHealth>();

            // Started together, so that the health routes answer while the silo is still joining.
            builder.Services.Configure<HostOptions>(
                options => (options.ServicesStartConcurrently, options.ShutdownTimeout) = (true, ShutdownTimeout));
            builder.AddOperations(settings);
        }
    }

    private static async Task ServeAsync(IHost host, Action ready, CancellationToken stop)
    {
        using var ended = new CancellationTokenSource();
        Task<string> lost = host.Services.GetRequiredService<SiloHealth>().WatchAsync(ended.Token);
        Task serving = RunHostAsync();
        if (await Task.WhenAny(serving, lost) == lost)
        {
            // An orderly stop would wait minutes for a membership table that has no row for this silo.
            throw new ClusterLostException($"{await lost}, so the silo exits. Start it again: the jobs are in the store, and will go on.");
        }

        await ended.CancelAsync();
        await serving;

        async Task RunHostAsync()
        {
            using (host)
            {
                await host.StartAsync(stop);
                ready();
                await host.WaitForShutdownAsync(stop);
            }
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
            kestrel.ConfigureHttpsDefaults(https =>
            {
                https.ServerCertificate = settings.Tls?.Certificate;
                https.ServerCertificateChain = settings.Tls?.Intermediates;
            });
        });
        builder.Services.AddRouting();
        configure(builder);
        WebApplication app = builder.Build();
        app.Urls.Add(url.GetLeftPart(UriPartial.Authority));
        app.MapOperations(settings);
        app.MapHealth();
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
