using DistOpt.Client;
using DistOpt.Client.Connections;
using DistOpt.Grains;
using DistOpt.Grains.Jobs;
using DistOpt.Storage;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using StackExchange.Redis;

namespace DistOpt.Silo.Hosting;

/// <summary>Makes a silo a member of a cluster.</summary>
internal static class ClusterServices
{
    /// <summary>The queue, its coordinators and their shards, over whatever membership the silo has.</summary>
    public static void AddJobs(this IServiceCollection services, JobStore store, QueueOptions queue)
    {
        services.AddCoordinators((id, epoch) => new StoredJobFiles(store, id, epoch));
        services.AddSingleton(store).AddSingleton(queue).AddHostedService<SiloMaintenanceService>();
        services.AddSingleton(provider => new GrainJobClient(provider.GetRequiredService<IGrainFactory>(), TimeSpan.FromSeconds(30)));
    }

    /// <summary>With no Redis, the silo is the whole cluster.</summary>
    public static void UseCluster(this ISiloBuilder silo, SiloSettings settings, IConnectionMultiplexer? redis)
    {
        silo.Services.AddClusterWiring();
        silo.Configure<SiloOptions>(options => options.SiloName = settings.Name);
        if (redis is null)
        {
            silo.UseNoCluster();
            return;
        }

        silo.UseRedisClustering(options => ClusterWiring.Share(options, redis));
        silo.ConfigureEndpoints(settings.Address, settings.SiloPort, settings.GatewayPort, listenOnAnyHostAddress: false);
        silo.Configure<SiloMessagingOptions>(options => options.MaxMessageBodySize = 1 << 30);
        silo.Configure<ClusterMembershipOptions>(options =>
        {
            // Where most silos die at once, too few are left to vote them out, and eviction waits for their heartbeats to go stale.
            // These make that take 15 s rather than 90.
            options.IAmAliveTablePublishTimeout = TimeSpan.FromSeconds(5);
            options.TableRefreshTimeout = TimeSpan.FromSeconds(5);

            // A silo that freezes or loses power leaves its connections open, and is spared until they have been silent for three
            // of the longest probes: 18 s with this, 60 by default. Relayed probes would space the votes twice as far apart.
            options.MaxProbeTimeout = TimeSpan.FromSeconds(6);
            options.EnableIndirectProbes = false;
        });
        if (settings.Tls is { } tls)
        {
            silo.UseTls(tls.Configure);
        }
    }
}
