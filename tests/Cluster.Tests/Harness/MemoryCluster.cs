using DistOpt.Client;
using DistOpt.Client.Connections;
using DistOpt.Grains.Jobs;
using DistOpt.Silo.Hosting;
using DistOpt.Storage;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using Orleans.TestingHost;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>Orleans' test cluster: silos in this process, whose messages are still serialised.</summary>
internal sealed class MemoryCluster : IAsyncDisposable
{
    private readonly InProcessTestCluster _cluster;

    private MemoryCluster(short silos, int maxJobs, Action<IServiceCollection>? configure, string? frozenStore)
    {
        if (frozenStore is not null)
        {
            Frozen.Extract(frozenStore, Scratch.Root);
        }

        Store = JobStore.InFolder(Scratch["store"]);
        var builder = new InProcessTestClusterBuilder(silos);
        builder.Options.ConfigureFileLogging = false;
        builder.ConfigureHost(host => host.Services.Configure<ExceptionSerializationOptions>(ClusterWiring.CarryOurExceptions));
        builder.ConfigureSilo((_, silo) =>
        {
            silo.Services.AddJobs(Store, new QueueOptions(maxJobs));
            configure?.Invoke(silo.Services);
        });
        _cluster = builder.Build();
    }

    public Scratch Scratch { get; } = new();

    public JobStore Store { get; }

    public IJobClient Client => new GrainJobClient(_cluster.Client, TimeSpan.FromMinutes(1));

    public IServiceProvider FirstSilo => _cluster.Silos[0].ServiceProvider;

    public static async Task<MemoryCluster> StartAsync(
        short silos, int maxJobs = 4, Action<IServiceCollection>? configure = null, string? frozenStore = null)
    {
        var cluster = new MemoryCluster(silos, maxJobs, configure, frozenStore);
        await cluster._cluster.DeployAsync();
        await ToolProcess.UntilAsync(
            () => cluster._cluster.Silos.All(silo => ActiveSilos(silo.ServiceProvider) == silos), "every silo knows the others");
        return cluster;
    }

    /// <summary>Stops the last silo that still runs, without letting it hand anything over.</summary>
    public Task KillSiloAsync() => _cluster.KillSiloAsync(_cluster.GetActiveSilos().Last());

    public async ValueTask DisposeAsync()
    {
        await _cluster.DisposeAsync();
        Scratch.Dispose();
    }

    private static int ActiveSilos(IServiceProvider silo) =>
        silo.GetRequiredService<IClusterMembershipService>().CurrentSnapshot.Members.Values.Count(
            member => member.Status == SiloStatus.Active);
}
