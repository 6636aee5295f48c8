using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using DistOpt.Client.Connections;
using DistOpt.Cluster.Tests.Harness;

namespace DistOpt.Cluster.Tests;

public sealed class SecurityTests
{
    private const string Password = "a-secret/for@tests";

    [Fact]
    public async Task With_TLS_and_a_Redis_password_only_the_authoritys_clients_get_in_and_no_secret_is_printed()
    {
        using var keys = new Scratch();
        using Authority ours = new(keys, "ours"), theirs = new(keys, "theirs");
        Dictionary<string, string?> redis = ours.Issue("redis");
        await using var cluster = new LocalCluster(port =>
        [
            "--port", "0", "--tls-port", port, "--tls-auth-clients", "no", "--requirepass", Password,
            "--tls-cert-file", redis["DISTOPT_TLS_CERT"]!, "--tls-key-file", redis["DISTOPT_TLS_KEY"]!,
        ]);
        cluster.Address = $"rediss://:{Uri.EscapeDataString(Password)}@127.0.0.1:{cluster.Redis.Port}";
        foreach ((string name, string? value) in ours.Issue("silo").Append(new("DISTOPT_REDIS_CA", ours.File)))
        {
            cluster.Environment[name] = value;
        }

        await cluster.StartAsync(1, "--log-level", "debug");
        await cluster.AddSilosAsync(1);
        var job = new SampleJob(cluster.Scratch);
        Outcome admitted = (await RunAsync(ours.Issue("client"), "train", job.File, "--out", cluster.Scratch["out"])).Expect(0);
        await job.AssertSameAsInProcessAsync(cluster.Scratch["out"]);

        // These trust the silos, so it is the silos that turn them away.
        Outcome[] refused = await Task.WhenAll(
            RunAsync([], "jobs", "list"),
            RunAsync(new(theirs.Issue("stranger")) { ["DISTOPT_TLS_CA"] = ours.File }, "jobs", "list"),
            RunAsync(ours.Issue("expired", expired: true), "jobs", "list"));
        Assert.All(refused, outcome => Assert.Contains("accepted a connection", outcome.Expect(1).Error));
        await AssertTlsWithoutCertificateIsDroppedAsync(cluster.Silos[1].Gateway, ours);

        Outcome wrongPassword = await RunAsync(new(ours.Issue("client")) { ["DISTOPT_REDIS_PASSWORD"] = "wrong" }, "jobs", "list");
        Outcome wrongAuthority = await RunAsync(new(ours.Issue("client")) { ["DISTOPT_REDIS_CA"] = theirs.File }, "jobs", "list");
        Assert.All([wrongPassword, wrongAuthority], outcome => Assert.Contains("Cannot connect to Redis", outcome.Expect(1).Error));

        Assert.All(
            [.. refused, admitted, wrongAuthority], outcome => Assert.DoesNotContain("a-secret", outcome.Output + outcome.Error));
        Assert.DoesNotContain("a-secret", cluster.Logs + File.ReadAllText(cluster.Scratch["out/result.json"]));

        async Task<Outcome> RunAsync(Dictionary<string, string?> environment, params string[] arguments)
        {
            environment.TryAdd("DISTOPT_REDIS_PASSWORD", Password);
            environment.TryAdd("DISTOPT_REDIS_CA", ours.File);
            using var tool = new ToolProcess(
                "dotnet", [ToolProcess.Assembly, .. arguments, "--cluster", $"rediss://127.0.0.1:{cluster.Redis.Port}"],
                environment);
            return await tool.WaitAsync();
        }
    }

    [Fact]
    public async Task A_full_chain_file_is_sent_whole_so_peers_need_only_the_root()
    {
        await using var cluster = new LocalCluster();
        using var authority = new Authority(cluster.Scratch, "ours");
        await cluster.Redis.StartAsync();
        string https = $"https://127.0.0.1:{Ports.Free()}";
        string[] ports = ["--silo-port", Ports.Free(), "--gateway-port", Ports.Free(), "--http", https];
        using var silo = new ToolProcess(
            "dotnet",
            [ToolProcess.Assembly, "silo", "--redis", cluster.Address, "--store", cluster.Store, .. ports],
            authority.IssueThroughIntermediate("silo"));
        await ToolProcess.UntilAsync(() => silo.HasExited || silo.Output.Contains("is ready"), "the silo is ready");

        foreach (string address in (string[])[https, cluster.Address])
        {
            using var client = new ToolProcess(
                "dotnet", [ToolProcess.Assembly, "jobs", "list", "--cluster", address], authority.IssueThroughIntermediate("client"));
            (await client.WaitAsync()).Expect(0);
        }
    }

    // Our client has no such mode. A gateway that admits a peer sends it a greeting or waits for one; it must hang up instead.
    private static async Task AssertTlsWithoutCertificateIsDroppedAsync(IPEndPoint gateway, Authority authority)
    {
        X509Certificate2Collection roots = [];
        roots.ImportFromPemFile(authority.File);
        using var socket = new TcpClient();
        await socket.ConnectAsync(gateway);
        await using var tls = new SslStream(socket.GetStream());
        Exception? failure = await Record.ExceptionAsync(async () =>
        {
            await tls.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
            {
                TargetHost = "127.0.0.1",
                CertificateChainPolicy = MutualTls.Trusting(roots),
            });
            await tls.ReadExactlyAsync(new byte[1]).AsTask().WaitAsync(TimeSpan.FromSeconds(30));
        });
        Assert.IsAssignableFrom<IOException>(failure);
    }
}
