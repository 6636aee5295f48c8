using System.Diagnostics.Metrics;
using System.Text.Json;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core;
using DistOpt.Silo.Hosting;
using DistOpt.Silo.Http;
using DistOpt.Silo.Telemetry;
using DistOpt.Training.Results;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Serving;

/// <summary>The process behind <c>distopt serve</c>: the Open Inference Protocol's REST routes. It starts no Orleans.</summary>
internal static class ModelServer
{
    private const int MostRequestBytes = 16 << 20;
    private const string TooLarge = "A request has at most 16 MB. Send fewer rows at a time.";

    /// <summary>The <see cref="SiloKeys"/> that it reads.</summary>
    public static IReadOnlyList<string> Keys { get; } =
        ["http", "token", "tokens", "max-requests", "tls-cert", "tls-key", "tls-ca", "log-level", "log-format"];

    public static ServerSettings SettingsFrom(SettingSources sources) =>
        new(sources, defaultMaxRequests: 100_000, defaultHttp: new Uri("http://127.0.0.1:8080"));

    /// <summary>Calls <paramref name="ready"/> with its address, and serves until <paramref name="stop"/>.</summary>
    public static async Task RunAsync(ServerSettings settings, ServedModel[] models, Action<string> ready, CancellationToken stop)
    {
        if (models.CountBy(model => model.Name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
        {
            throw new InputException($"Two models would be served as {MessageText.Quote(repeated)}. Rename the folder of one.");
        }

        using IHost host = ServerHosts.Build(settings, Configure, app => Map(app, models.ToDictionary(model => model.Name)));
        await host.StartAsync(stop);
        ready(((WebApplication)host).Urls.First());
        await host.WaitForShutdownAsync(stop);

        void Configure(IHostApplicationBuilder builder)
        {
            builder.AddTelemetry(settings, Environment.MachineName, alwaysTraces: false);
            if (settings.LogLevel > LogLevel.Debug)
            {
                // While this logger is on at any level, every request gets an activity and a logging scope.
                builder.Logging.AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None);
            }
        }
    }

    private static void Map(WebApplication app, Dictionary<string, ServedModel> models)
    {
        Counter<long> rows = app.Services.GetRequiredService<IMeterFactory>().Create(Tracing.Name)
            .CreateCounter<long>("distopt.served_rows", null, "Rows that a model has decided.");

        // The models are loaded before the server listens.
        RouteGroupBuilder v2 = app.MapGroup("/v2");
        app.MapHealth(() => true, () => true);
        v2.MapGet("/health/{probe:regex(^(live|ready)$)}", () => ApiResponses.Json(new(), InferenceJson.Default.ServerHealth))
            .WithMetadata(new Probe());
        v2.MapGet("", () => ApiResponses.Json(new("distopt", ResultBuilder.Version, []), InferenceJson.Default.ServerMetadata));
        foreach (string path in (string[])["/models/{name}", "/models/{name}/versions/{version}"])
        {
            v2.MapGet(path, (HttpRequest request) => ApiResponses.Json(Find(request).Metadata, InferenceJson.Default.ModelMetadata));
            v2.MapGet($"{path}/ready", (HttpRequest request) =>
                ApiResponses.Json(new(Find(request).Name, Ready: true), InferenceJson.Default.ModelReadiness));
            v2.MapPost($"{path}/infer", InferAsync).RequireRateLimiting(ApiLimits.LongRequests);
        }

        async Task InferAsync(HttpContext context)
        {
            ServedModel model = Find(context.Request);
            InferenceResponse response = model.Infer(await ReadAsync(context), context.RequestAborted);
            rows.Add(response.Outputs[0].Shape[0], new KeyValuePair<string, object?>("model", model.Name));
            await ApiResponses.Json(response, InferenceJson.Default.InferenceResponse).ExecuteAsync(context);
        }

        ServedModel Find(HttpRequest request) =>
            models.GetValueOrDefault((string)request.RouteValues["name"]!) is { } model
            && request.RouteValues["version"] is null or ServedModel.Version
                ? model
                : throw new RefusedException(
                    Refusal.NotFound,
                    $"There is no such model. Version {ServedModel.Version} of {MessageText.List([.. models.Keys])} is served.");
    }

    private static async Task<InferenceRequest> ReadAsync(HttpContext context)
    {
        try
        {
            using JsonDocument request = await context.ReadBodyAsync(
                MostRequestBytes, TooLarge, body => JsonDocument.ParseAsync(body, cancellationToken: context.RequestAborted));
            return InferenceRequest.Of(request.RootElement);
        }
        catch (JsonException failure)
        {
            throw InferenceRequest.Malformed($"line {failure.LineNumber + 1}, byte {failure.BytePositionInLine + 1}");
        }
        catch (InvalidOperationException failure)
        {
            // A document decodes its texts only when they are read.
            throw new InputException("A key or a name in the request is not valid Unicode.", failure);
        }
    }
}
