using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;
using Orleans.Serialization.Configuration;
using Orleans.Statistics;
using Polly;
using Polly.Registry;

namespace DistOpt.Silo.Embedded;

/// <summary>
/// Takes out of a silo what serves only other silos and clients: loading that code is much of a short command's time.
/// Orleans has no switches for these parts, so they go by name. One that a later Orleans renames is merely started again.
/// </summary>
internal static class SiloServiceTrimmer
{
    private static readonly string[] UnusedParts =
    [
        "SiloConnectionListener", "GatewayConnectionListener", "SiloConnectionMaintainer", "ClientDirectory", "CachedGrainLocator",
        "IClusterHealthMonitor", "LocalSiloHealthMonitor", "MembershipTableCleanupAgent", "MembershipSystemTarget",
        "ClusterManifestSystemTarget", "DeploymentLoadPublisher", "ActivationMigrationManager", "IncomingRequestMonitor",
        "SiloOptionsLogger", "SiloControl",
    ];

    private static readonly string[] UnusedAssemblies =
        ["Orleans.Clustering.", "Orleans.Persistence.", "Orleans.Connections."];

    /// <summary>The parts and assemblies to take out. A test fails if Orleans no longer registers one of them.</summary>
    public static IEnumerable<string> Targets => [.. UnusedParts, .. UnusedAssemblies];

    public static void Trim(IServiceCollection services)
    {
        for (int i = services.Count - 1; i >= 0; i--)
        {
            if (TargetOf(services[i]) is not null)
            {
                services.RemoveAt(i);
            }
        }

        services.Replace(ServiceDescriptor.Singleton<IEnvironmentStatisticsProvider>(new NoStatistics()));
        services.Replace(ServiceDescriptor.Singleton<ResiliencePipelineProvider<string>>(new NoRetries()));
    }

    /// <summary>The one of <see cref="Targets"/> that a service belongs to, or null if it stays.</summary>
    public static string? TargetOf(ServiceDescriptor service)
    {
        if (service.IsKeyedService)
        {
            return null;
        }

        if (service.ServiceType == typeof(ILifecycleParticipant<ISiloLifecycle>))
        {
            string? name = ImplementationOf(service)?.Name;
            return UnusedParts.Contains(name) ? name : null;
        }

        return service.ServiceType == typeof(IConfigureOptions<TypeManifestOptions>)
            && service.ImplementationType?.Assembly.FullName is { } assembly
            ? Array.Find(UnusedAssemblies, prefix => assembly.StartsWith(prefix, StringComparison.Ordinal))
            : null;
    }

    // Most parts are registered as a factory that only asks the container for their class.
    private static Type? ImplementationOf(ServiceDescriptor service) =>
        service.ImplementationType ?? service.ImplementationFactory?.Invoke(new TypeEcho()) as Type;

    private sealed class TypeEcho : IServiceProvider
    {
        public object GetService(Type serviceType) => serviceType;
    }

    /// <summary>The load figures feed placement among silos and load shedding.</summary>
    private sealed class NoStatistics : IEnvironmentStatisticsProvider
    {
        public EnvironmentStatistics GetEnvironmentStatistics() => default;
    }

    /// <summary>Placement retries when another silo fails to answer.</summary>
    private sealed class NoRetries : ResiliencePipelineProvider<string>
    {
        public override bool TryGetPipeline(string key, [NotNullWhen(true)] out ResiliencePipeline? pipeline)
        {
            pipeline = ResiliencePipeline.Empty;
            return true;
        }

        public override bool TryGetPipeline<TResult>(string key, [NotNullWhen(true)] out ResiliencePipeline<TResult>? pipeline)
        {
            pipeline = ResiliencePipeline<TResult>.Empty;
            return true;
        }
    }
}
