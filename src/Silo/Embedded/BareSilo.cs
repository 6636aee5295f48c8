using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;

namespace DistOpt.Silo.Embedded;

/// <summary>The least of Orleans that runs grains: one silo with no host, gateway, storage, reminders or logs.</summary>
internal static class BareSilo
{
    public static async Task<ServiceProvider> StartAsync(Action<IServiceCollection> configure)
    {
        // A name for the silo, and no more: nothing listens there and nothing connects.
        var self = new IPEndPoint(IPAddress.Loopback, 1);
        var services = new ServiceCollection();
        services.AddOrleans(silo => silo.UseDevelopmentClustering(self));
        services.Configure<EndpointOptions>(options =>
        {
            (options.AdvertisedIPAddress, options.SiloPort, options.GatewayPort) = (self.Address, self.Port, 0);
            options.SiloListeningEndpoint = new IPEndPoint(IPAddress.Loopback, 0);
        });

        // No message can be lost within a process, and one that was suspended for a day should simply go on.
        services.Configure<SiloMessagingOptions>(options => options.ResponseTimeout = TimeSpan.FromDays(30));
        SiloServiceTrimmer.Trim(services);
        configure(services);

        ServiceProvider provider = services.BuildServiceProvider();
        await provider.GetRequiredService<Orleans.Runtime.Silo>().StartAsync(CancellationToken.None);
        return provider;
    }

    public static async Task StopAsync(ServiceProvider provider)
    {
        await using (provider)
        {
            await provider.GetRequiredService<Orleans.Runtime.Silo>().StopAsync(CancellationToken.None);
        }
    }
}
