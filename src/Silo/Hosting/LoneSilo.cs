using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Configuration;

namespace DistOpt.Silo.Hosting;

/// <summary>A silo that is its whole cluster: it keeps membership in memory, and opens no port.</summary>
internal static class LoneSilo
{
    public static void UseNoCluster(this ISiloBuilder silo)
    {
        // A name for the silo, and no more.
        var self = new IPEndPoint(IPAddress.Loopback, 1);
        silo.UseDevelopmentClustering(self).ConfigureEndpoints(self.Address, self.Port, gatewayPort: 0);

        // No message can be lost within a process, and one that was suspended for a day should simply go on.
        silo.Configure<SiloMessagingOptions>(options => options.ResponseTimeout = TimeSpan.FromDays(30));

        // Orleans' listeners have keys. The web server's has none, and stays.
        ServiceDescriptor[] transports =
            [.. silo.Services.Where(service => service.IsKeyedService && service.ServiceType == typeof(IConnectionListenerFactory))];
        foreach (ServiceDescriptor transport in transports)
        {
            silo.Services.AddKeyedSingleton<IConnectionListenerFactory>(transport.ServiceKey, new NoListener(self));
        }
    }

    private sealed class NoListener(EndPoint address) : IConnectionListenerFactory, IConnectionListener
    {
        private readonly TaskCompletionSource<ConnectionContext?> _unbound = new();

        public EndPoint EndPoint => address;

        public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default) => new(this);

        public ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default) => new(_unbound.Task);

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => DisposeAsync();

        public ValueTask DisposeAsync()
        {
            _unbound.TrySetResult(null);
            return ValueTask.CompletedTask;
        }
    }
}
