using System.Net;
using DistOpt.Client.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Orleans.Messaging;
using StackExchange.Redis;

namespace DistOpt.Client;

/// <summary>An Orleans client, which finds the silos' gateways in Redis.</summary>
internal static class GatewayConnection
{
    private const int ConnectTries = 3;

    /// <summary>Long enough to outlast a restart of every silo.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan CloseTimeout = TimeSpan.FromSeconds(2);

    public static async Task<IJobClient> OpenAsync(RedisAddress address, Credentials credentials, CancellationToken cancellation)
    {
        MutualTls? tls = credentials.LoadTls();
        ConnectionMultiplexer redis = await address.ConnectAsync(credentials, cancellation);
        IHost host = Build(redis, tls);
        try
        {
            IGatewayListProvider gateways = host.Services.GetRequiredService<IGatewayListProvider>();
            await gateways.InitializeGatewayListProvider();
            if ((await gateways.GetGateways()).Count == 0)
            {
                throw new IOException($"No silo is running at {address}. Start one with 'distopt silo'.");
            }

            await host.StartAsync(cancellation).WaitAsync(ConnectTimeout, cancellation);
            return new GrainJobClient(host.Services.GetRequiredService<IClusterClient>(), Patience, CloseAsync);
        }
        catch (Exception failure)
        {
            await CloseAsync();
            if (failure is not (OrleansException or TimeoutException))
            {
                throw;
            }

            string advice = tls is null
                ? "If they use TLS, set DISTOPT_TLS_CERT, DISTOPT_TLS_KEY and DISTOPT_TLS_CA."
                : "They must use TLS too, and each side's certificate must come from the other's authority.";
            throw new IOException(
                $"No silo at {address} accepted a connection. Check that their gateway ports can be reached. {advice}", failure);
        }

        async ValueTask CloseAsync()
        {
            // A gateway that has hung must not keep the command from ending.
            await Task.WhenAny(Task.Run(StopAsync, CancellationToken.None), Task.Delay(CloseTimeout, CancellationToken.None));
            await redis.DisposeAsync();
        }

        async Task StopAsync()
        {
            using (host)
            {
                await host.StopAsync(CancellationToken.None);
            }
        }
    }

    private static IHost Build(IConnectionMultiplexer redis, MutualTls? tls)
    {
        int tries = 0;
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleansClient(client =>
        {
            client.UseRedisClustering(options => ClusterWiring.Share(options, redis));
            client.UseConnectionRetryFilter(ShouldRetryAsync);
            if (tls is not null)
            {
                client.UseTls(tls.Configure);
            }
        });
        builder.Services.AddClusterWiring();
        builder.Services.Configure<GatewayOptions>(options => options.GatewayListRefreshPeriod = TimeSpan.FromSeconds(3));
        builder.Services.Configure<ClientMessagingOptions>(options =>
        {
            options.ResponseTimeout = TimeSpan.FromSeconds(15);

            // Only part of the client's name; giving it saves a DNS look-up.
            options.LocalAddress = IPAddress.Loopback;
        });
        return builder.Build();

        async Task<bool> ShouldRetryAsync(Exception _, CancellationToken cancellation)
        {
            await Task.Delay(TimeSpan.FromSeconds(1), cancellation);
            return ++tries < ConnectTries;
        }
    }
}
