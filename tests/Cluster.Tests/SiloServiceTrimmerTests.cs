using System.Net;
using DistOpt.Silo.Embedded;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Statistics;
using Polly.Registry;

namespace DistOpt.Cluster.Tests;

/// <summary>The trimmer finds Orleans' parts by name. After an upgrade that renames one, it would quietly save less.</summary>
public sealed class SiloServiceTrimmerTests
{
    private readonly ServiceCollection _services = [];

    public SiloServiceTrimmerTests() => _services.AddOrleans(silo => silo.UseDevelopmentClustering(new IPEndPoint(IPAddress.Loopback, 1)));

    [Fact]
    public void Orleans_registers_every_part_that_is_taken_out()
    {
        Assert.Empty(SiloServiceTrimmer.Targets.Except(_services.Select(SiloServiceTrimmer.TargetOf)));

        SiloServiceTrimmer.Trim(_services);

        Assert.All(_services, service => Assert.Null(SiloServiceTrimmer.TargetOf(service)));
    }

    [Theory]
    [InlineData(typeof(IEnvironmentStatisticsProvider))]
    [InlineData(typeof(ResiliencePipelineProvider<string>))]
    public void Orleans_registers_each_service_that_is_replaced_once(Type replaced) =>
        Assert.Single(_services, service => service.ServiceType == replaced);
}
