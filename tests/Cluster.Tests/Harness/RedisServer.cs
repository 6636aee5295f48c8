using System.ComponentModel;
using StackExchange.Redis;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>A real Redis on a free loopback port, with its append-only file on.</summary>
/// <param name="folder">For its files.</param>
/// <param name="settings">More arguments, given its port.</param>
internal sealed class RedisServer(string folder, Func<string, string[]>? settings = null) : IDisposable
{
    private ToolProcess? _process;

    public string Port { get; } = Ports.Free();

    /// <summary>Starts it; after <see cref="Dispose"/>, starts it again from its file.</summary>
    public async Task StartAsync()
    {
        string[] arguments = ["--bind", "127.0.0.1", "--port", Port, "--dir", folder, "--appendonly", "yes", "--save", ""];
        try
        {
            _process = new ToolProcess("redis-server", [.. arguments, .. settings?.Invoke(Port) ?? []]);
        }
        catch (Win32Exception)
        {
            Assert.Skip("Install redis-server to run the tests of a real cluster.");
        }

        await ToolProcess.UntilAsync(
            () => _process.HasExited || _process.Output.Contains("Ready to accept connections"), "Redis is up");
        Assert.False(_process.HasExited, _process.Output + _process.Error);
    }

    public async Task RunAsync(string command, params object[] arguments)
    {
        await using ConnectionMultiplexer redis = await ConnectionMultiplexer.ConnectAsync($"127.0.0.1:{Port},allowAdmin=true");
        await redis.GetDatabase().ExecuteAsync(command, arguments);
    }

    /// <summary>Kills it.</summary>
    public void Dispose()
    {
        _process?.Dispose();
        _process = null;
    }
}
