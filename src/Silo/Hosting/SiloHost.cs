using System.Net;
using System.Net.Sockets;
using DistOpt.Grains.Jobs;
using DistOpt.Silo.Dashboard;
using DistOpt.Silo.Http;
using DistOpt.Silo.Telemetry;
using DistOpt.Storage;
using DistOpt.Storage.Cluster;
using DistOpt.Storage.Shards;
using DistOpt.Training.Runs;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using StackExchange.Redis;

namespace DistOpt.Silo.Hosting;

/// <summary>The process behind <c>distopt silo</c>.</summary>
internal static class SiloHost
{
    /// <summary>How long a silo may take to hand its work over.</summary>
    private static readonly TimeSpan ShutdownTimeout = TimeSpan.FromSeconds(45);

    /// <summary>Without Redis it can hand nothing over, and Orleans would go on trying for minutes.</summary>
    private static readonly TimeSpan ShutdownTimeoutWithoutRedis = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan ReleaseTimeout = TimeSpan.FromSeconds(3);

    /// <summary>
    /// Joins the cluster, calls <paramref name="ready"/>, and serves until <paramref name="stop"/>; then hands its work over.
    /// </summary>
    /// <exception cref="ClusterLostException">The silo no longer belongs to a cluster, or cannot leave. The process must end.</exception>
    public static async Task RunAsync(SiloSettings settings, Action ready, CancellationToken stop)
    {
        if (settings.Redis is not null)
        {
            CheckPort(settings.Address, settings.SiloPort, "--silo-port");
            CheckPort(settings.Address, settings.GatewayPort, "--gateway-port");
        }

        // Short passes and the reading of data can occupy a pool thread a core for each running job; probes need one more.
        ThreadPool.GetMinThreads(out int workers, out int completions);
        ThreadPool.SetMinThreads(Math.Max(workers, (2 * Environment.ProcessorCount) + 2), completions);

        await using ConnectionMultiplexer? redis =
            settings.Redis is { } address ? await address.ConnectAsync(settings.Credentials, stop) : null;
        ClusterIdentity? identity = redis is null ? null : new(redis);
        using ShardCache? cache = SiloStore.OpenCache(settings);
        JobStore store = await SiloStore.JoinAsync(settings, cache, identity, stop);
        try
        {
            await (identity?.MoveJobTableAsync(store) ?? Task.CompletedTask);
            await ServeAsync(ServerHosts.Build(settings, Configure, Map), redis, ready, stop);
        }
        finally
        {
            // If the store is gone or hangs, the heartbeat just goes stale.
            await Task.WhenAny(Blocking.Run(store.Claim.Release), Task.Delay(ReleaseTimeout, CancellationToken.None));
        }

        void Configure(IHostApplicationBuilder builder)
        {
            builder.UseOrleans(silo => silo.UseCluster(settings, redis));
            builder.Services.AddSingleton(settings).AddSingleton<SiloHealth>().AddJobs(store, settings.Queue);
            if (identity is not null)
            {
                builder.Services.AddSingleton(identity).AddSingleton<ISubmissionGuard>(identity);
            }

            if (settings.Http is not null)
            {
                builder.Services.AddApiDescription();
            }

            // Started together, so that the health routes answer while the silo is still joining.
            builder.Services.Configure<HostOptions>(
                options => (options.ServicesStartConcurrently, options.ShutdownTimeout) = (true, ShutdownTimeout));
            builder.AddSiloTelemetry(settings);
        }

        static void Map(WebApplication app)
        {
            SiloHealth health = app.Services.GetRequiredService<SiloHealth>();
            app.MapHealth(() => health.IsLive, () => health.IsMember);
            app.MapJobApi();
            app.MapDashboard();
        }
    }

    private static async Task ServeAsync(IHost host, ConnectionMultiplexer? redis, Action ready, CancellationToken stop)
    {
        using var ended = new CancellationTokenSource();
        Task<Task<string>> lost = Task.WhenAny(host.Services.GetRequiredService<SiloHealth>().WatchAsync(ended.Token), OverdueAsync());
        Task serving = RunHostAsync();
        if (await Task.WhenAny(serving, lost) == lost)
        {
            // An orderly stop would wait minutes for a membership table that has no row for this silo, or does not answer.
            throw new ClusterLostException(
                $"{await await lost}, so the silo exits. Start it again: the jobs are in the store, and will go on.");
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

        async Task<string> OverdueAsync()
        {
            await Task.Delay(Timeout.Infinite, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Delay(redis?.IsConnected == false ? ShutdownTimeoutWithoutRedis : ShutdownTimeout, CancellationToken.None);
            return "The work could not be handed over in time, as happens while Redis is down";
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
