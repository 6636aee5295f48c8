using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;
using DistOpt.Client;
using DistOpt.Client.Http;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>A <c>distopt silo</c> process.</summary>
internal sealed record SiloProcess(string Name, ToolProcess Tool, Uri Http, IPEndPoint Gateway)
{
    /// <summary>A client of this silo's HTTP API.</summary>
    public IJobClient Connect(string? token = null) => new HttpJobClient(new ApiConnection(Http, BearerToken.Parse(token), null));

    /// <summary>Waits until exactly these of its health checks fail. It must be ready all the while.</summary>
    public async Task UntilFailingAsync(params string[] checks)
    {
        using var http = new HttpClient { BaseAddress = Http };
        await ToolProcess.UntilAsync(
            async () => (await http.GetFromJsonAsync("api/health", ApiJson.Default.HealthReport))!.Failing.SequenceEqual(checks),
            $"the checks that fail are [{string.Join(", ", checks)}]");
        Assert.Equal("ok\n", await http.GetStringAsync("health/ready"));
    }

    /// <summary>Sends SIGKILL.</summary>
    public void Kill()
    {
        using var process = Process.GetProcessById(Tool.Id);
        process.Kill();
    }
}

/// <summary>Real silo processes and a real Redis on loopback, with default settings unless a test gives others.</summary>
internal sealed class LocalCluster : IAsyncDisposable
{
    private readonly List<SiloProcess> _silos = [];
    private IJobClient? _client;

    public LocalCluster(Func<string, string[]>? redisSettings = null) => Redis = new RedisServer(Scratch.Root, redisSettings);

    public Scratch Scratch { get; } = new();

    public RedisServer Redis { get; }

    /// <summary>A folder, unless a test sets a bucket before the first silo starts.</summary>
    public IObjectStore Objects { get => field ??= new FolderStore(Scratch["store"]); set; }

    public string Store => Objects.Locate("").TrimEnd('/');

    public string Address { get => field ?? $"redis://127.0.0.1:{Redis.Port}"; set; }

    /// <summary>Variables for the silos that are started from now on.</summary>
    public Dictionary<string, string?> Environment { get; } = new() { ["DISTOPT_CHECKPOINT_SECONDS"] = "0.5" };

    /// <summary>All that were ever started.</summary>
    public IReadOnlyList<SiloProcess> Silos => _silos;

    public string Logs => string.Concat(_silos.Select(silo => $"--- {silo.Name}\n{silo.Tool.Output}{silo.Tool.Error}"));

    /// <summary>The paths of a job's checkpoints, oldest first.</summary>
    public string[] CheckpointsOf(string id) =>
    [
        .. Objects.List($"jobs/{id}/checkpoints").Select(file => Objects.Locate(file.Key))
            .Where(path => Path.GetExtension(path) == ".checkpoint"),
    ];

    /// <summary>Starts Redis and some silos.</summary>
    public async Task StartAsync(int silos, params string[] arguments)
    {
        await Redis.StartAsync();
        await AddSilosAsync(silos, arguments);
    }

    /// <summary>Starts more silos at once, on new ports, and waits until they are ready.</summary>
    public Task<SiloProcess[]> AddSilosAsync(int count, params string[] arguments) =>
        Task.WhenAll(Enumerable.Range(0, count).Select(_ => AddSiloAsync(arguments)));

    /// <summary>An Orleans client in the test's process.</summary>
    public async Task<IJobClient> ClientAsync() => _client ??= await JobClients.ConnectAsync(Address, CancellationToken.None);

    /// <summary>Runs the tool with <c>--cluster</c> added.</summary>
    public Task<Outcome> RunAsync(params string[] arguments) => ToolProcess.RunAsync([.. arguments, "--cluster", Address]);

    public async ValueTask DisposeAsync()
    {
        if (_client is not null)
        {
            await _client.DisposeAsync();
        }

        // The runner shows this for a test that fails.
        TestContext.Current.TestOutputHelper?.WriteLine(
            string.Join('\n', Logs.Split('\n').Where(line => !line.Contains(" dbug: "))));
        _silos.ForEach(silo => silo.Tool.Dispose());
        Redis.Dispose();
        Scratch.Dispose();
    }

    private async Task<SiloProcess> AddSiloAsync(string[] arguments)
    {
        (string name, string gateway, string http) = ($"silo{_silos.Count}", Ports.Free(), $"http://127.0.0.1:{Ports.Free()}");
        string[] ports = ["--silo-port", Ports.Free(), "--gateway-port", gateway, "--http", http, "--cache", Scratch[name]];
        var tool = new ToolProcess(
            "dotnet", [ToolProcess.Assembly, "silo", "--redis", Address, "--store", Store, "--name", name, .. ports, .. arguments],
            Environment);
        var silo = new SiloProcess(name, tool, new Uri(http), IPEndPoint.Parse($"127.0.0.1:{gateway}"));
        _silos.Add(silo);
        await ToolProcess.UntilAsync(() => tool.HasExited || tool.Output.Contains("is ready"), $"{name} is ready");
        Assert.False(tool.HasExited, tool.Error);
        return silo;
    }
}
