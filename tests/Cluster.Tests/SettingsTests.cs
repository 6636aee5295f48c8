using DistOpt.Cluster.Tests.Harness;
using DistOpt.Silo.Hosting;
using Microsoft.Extensions.Configuration.Memory;

namespace DistOpt.Cluster.Tests;

/// <summary>Settings are only read here; nothing listens or connects.</summary>
public sealed class SettingsTests : IDisposable
{
    private const string Documentation = "192.0.2.7";

    private readonly Scratch _scratch = new();

    [Fact]
    public void A_flag_beats_the_environment_which_beats_the_file_and_the_default_is_loopback()
    {
        string file = _scratch.Write(
            "etc/silo.yaml", "redis: rediss://me:hidden@cache/2\nstore: data\nsilo-port: 1\ngateway_port: 1\nmax-jobs: 7");
        var environment = new Dictionary<string, string?> { ["DISTOPT_SILO_PORT"] = "2", ["DISTOPT_GATEWAY_PORT"] = "2" };
        var settings = SiloSettings.Read(
            new SettingSources(new Dictionary<string, string> { ["silo-port"] = "3" }, file, Variables(environment)));
        Assert.Equal((3, 2, 7), (settings.SiloPort, settings.GatewayPort, settings.Queue.MaxRunning));
        Assert.Equal((_scratch["etc/data"], "127.0.0.1", null), (settings.Store, settings.Address.ToString(), settings.Http));
        Assert.Equal("rediss://cache:6379/2", settings.Redis?.ToString());
    }

    [Theory]
    [InlineData("silo-port: 70000", "line 3: silo-port must be a whole number from 1 to 65535")]
    [InlineData("gateway-port: 11111", "a port each")]
    [InlineData("max-job: 2", "Did you mean 'max-jobs'?")]
    [InlineData("address: 0.0.0.0", "by which others reach this silo")]
    [InlineData("address: " + Documentation, "needs mutual TLS")]
    [InlineData("http: 8080", "a URL")]
    [InlineData("http: https://127.0.0.1:8443", "needs a certificate")]
    [InlineData("tls-cert: a.pem", "DISTOPT_TLS_KEY")]
    [InlineData("tls-cert: hidden\ntls-key: hidden\ntls-ca: hidden", "Cannot load tls-cert")]
    [InlineData("redis-password: \"hidden", "this is not YAML")]
    public void A_bad_setting_is_refused_at_start_with_the_mend(string lines, string message)
    {
        string refusal = Assert.Throws<InputException>(() => Read(lines)).Message;
        Assert.Contains(message, refusal);
        Assert.DoesNotContain("hidden", refusal);
    }

    [Fact]
    public void Beyond_loopback_a_silo_needs_a_valid_certificate_or_the_explicit_flag()
    {
        using Authority ours = new(_scratch, "ours"), theirs = new(_scratch, "theirs");
        Assert.Null(Read($"address: {Documentation}\nno-tls: true").Tls);
        Assert.NotNull(Read($"address: {Documentation}", ours.Issue("silo")).Tls);
        Assert.Throws<InputException>(() => Read("", ours.Issue("expired", expired: true)));
        Assert.Throws<InputException>(() => Read("", new(theirs.Issue("silo")) { ["DISTOPT_TLS_CA"] = ours.File }));
    }

    [Theory]
    [InlineData("http://*:8080", "http://*:8080")]
    [InlineData("http://[::1]:8080/", "http://[::1]:8080")]
    public void A_star_stands_for_the_addresses_of_both_stacks(string given, string url) =>
        Assert.Equal(url, Read($"http: '{given}'").ListenUrl);

    [Fact]
    public void A_malformed_Redis_address_is_not_repeated() =>
        Assert.DoesNotContain(
            "hidden",
            Assert.Throws<InputException>(() => Read("", new() { ["DISTOPT_REDIS"] = "redis://:hidden/x@cache:port" })).Message);

    public void Dispose() => _scratch.Dispose();

    private static MemoryConfigurationSource Variables(Dictionary<string, string?>? environment) => new() { InitialData = environment };

    private SiloSettings Read(string lines, Dictionary<string, string?>? environment = null) => SiloSettings.Read(new(
        new Dictionary<string, string>(), _scratch.Write("silo.yaml", $"redis: cache:1\nstore: data\n{lines}"), Variables(environment)));
}
