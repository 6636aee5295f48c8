using System.Net.Http.Headers;
using DistOpt.Client;
using DistOpt.Client.Http;
using DistOpt.Data.Jobs;

[assembly: CollectionBehavior(CollectionBehavior.CollectionPerAssembly)]
[assembly: AssemblyFixture(typeof(SharedCluster))]

namespace DistOpt.Operations.Tests.Harness;

/// <summary>Two silo processes with a token, JSON logs and a collector. The first test that needs them starts them.</summary>
public sealed class SharedCluster : IAsyncDisposable
{
    public const string Token = "the-token-of-the-tests";

    private Task? _started;

    internal LocalCluster Cluster { get; } = new();

    internal Collector Collector { get; } = new();

    internal Scratch Scratch => Cluster.Scratch;

    internal Uri Address => Cluster.Silos[0].Http;

    /// <summary>Calls the first silo, with the token.</summary>
    internal HttpClient Http => field ??= new HttpClient
    {
        BaseAddress = Address,
        DefaultRequestHeaders = { Authorization = new AuthenticationHeaderValue("Bearer", Token) },
    };

    internal IJobClient Jobs => field ??= new HttpJobClient(new ApiConnection(Address, BearerToken.Parse(Token), null));

    internal Task StartAsync() => _started ??= LaunchAsync();

    internal Task<string> SubmitAsync(JobSpec job, string name) =>
        Jobs.UploadAndSubmitAsync(new Training.Requests.TrainRequest(job), _ => { }, default, name);

    /// <summary>
    /// Runs the tool as a client of the cluster, with the silos' own variables unless <paramref name="changes"/> differ.
    /// </summary>
    internal async Task<Outcome> RunAsync(string[] arguments, params (string Name, string? Value)[] changes)
    {
        Dictionary<string, string?> variables = new(Cluster.Environment);
        Array.ForEach(changes, change => variables[change.Name] = change.Value);
        using var tool = new ToolProcess("dotnet", [ToolProcess.Assembly, .. arguments], variables);
        return await tool.WaitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await Cluster.DisposeAsync();
        await Collector.DisposeAsync();
    }

    private async Task LaunchAsync()
    {
        Cluster.Environment["DISTOPT_TOKEN"] = Token + "\n";
        (string http, string grpc) = await Collector.StartAsync();
        Cluster.Environment["OTEL_EXPORTER_OTLP_METRICS_ENDPOINT"] = grpc;
        Cluster.Environment["OTEL_EXPORTER_OTLP_METRICS_PROTOCOL"] = "grpc";
        Cluster.Environment["OTEL_EXPORTER_OTLP_ENDPOINT"] = http;
        Cluster.Environment["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf";
        foreach (string delay in (string[])["OTEL_BSP_SCHEDULE_DELAY", "OTEL_BLRP_SCHEDULE_DELAY", "OTEL_METRIC_EXPORT_INTERVAL"])
        {
            Cluster.Environment[delay] = "1000";
        }

        await Cluster.StartAsync(2, "--log-format", "json", "--max-upload-gb", "1");
        await ToolProcess.UntilAsync(
            async () => (await Jobs.SilosAsync(default)).Count(silo => silo.Status == "active") == 2, "the silos see each other");
    }
}
