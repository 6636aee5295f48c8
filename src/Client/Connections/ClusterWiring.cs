using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Clustering.Redis;
using Orleans.Configuration;
using Orleans.Serialization;
using StackExchange.Redis;

namespace DistOpt.Client.Connections;

/// <summary>What silos and their clients must agree on.</summary>
internal static class ClusterWiring
{
    /// <summary>Prefixes every key in Redis, so silos and clients of all versions must agree on it.</summary>
    private const string Name = "distopt";

    public static void AddClusterWiring(this IServiceCollection services)
    {
        services.Configure<ClusterOptions>(options => (options.ServiceId, options.ClusterId) = (Name, Name));
        services.Configure<ExceptionSerializationOptions>(CarryOurExceptions);
        services.AddSingleton<IHostLifetime, CommandLifetime>();
    }

    /// <summary>
    /// Lets <see cref="InputException"/> cross the wire as itself, so bad input has the same exit code on every route.
    /// </summary>
    public static void CarryOurExceptions(ExceptionSerializationOptions options) =>
        options.SupportedNamespacePrefixes.Add(nameof(DistOpt));

    /// <summary>Providers get a ready connection and blank options, so no password is there for Orleans to log.</summary>
    public static void Share(RedisClusteringOptions options, IConnectionMultiplexer redis) =>
        (options.ConfigurationOptions, options.CreateMultiplexer) = (new(), _ => Task.FromResult((redis, true)));

    /// <summary>The command handles signals; a host that also did would stop a client in mid-call.</summary>
    public sealed class CommandLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
