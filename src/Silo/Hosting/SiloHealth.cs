using DistOpt.Storage;
using DistOpt.Training.Runs;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Diagnostics.HealthChecks;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using StackExchange.Redis;

namespace DistOpt.Silo.Hosting;

/// <summary>
/// A silo is live unless the cluster has voted it dead, which only a restart mends. It is ready while it is an active member
/// that can reach Redis and write to the store.
/// </summary>
internal static class SiloHealth
{
    private const string Live = "live";

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(3);

    public static void AddSiloHealth(this IServiceCollection services, IConnectionMultiplexer redis, JobStore store)
    {
        Task? probe = null;
        IHealthChecksBuilder checks = services.AddHealthChecks();
        Add(Live, provider => Task.FromResult(Status(provider) != SiloStatus.Dead));
        Add("member", provider => Task.FromResult(
            Status(provider) == SiloStatus.Active
            && !provider.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping.IsCancellationRequested));
        Add("redis", async _ => redis.IsConnected && await redis.GetDatabase().PingAsync() >= TimeSpan.Zero);
        Add("store", async _ =>
        {
            // A mount that hangs ties up one thread, however often it is asked.
            await (probe = probe is { IsCompleted: false } ? probe : Blocking.Run(store.Probe));
            return true;
        });

        void Add(string name, Func<IServiceProvider, Task<bool>> passes) =>
            checks.Add(new HealthCheckRegistration(name, provider => new Check(() => passes(provider)), null, null));
    }

    public static void MapSiloHealth(this IEndpointRouteBuilder routes)
    {
        routes.MapHealthChecks(
            "/health/live", new HealthCheckOptions { Predicate = check => check.Name == Live, ResponseWriter = WriteAsync });
        routes.MapHealthChecks(
            "/health/ready", new HealthCheckOptions { Predicate = check => check.Name != Live, ResponseWriter = WriteAsync });
    }

    private static SiloStatus Status(IServiceProvider provider) => provider.GetRequiredService<ISiloStatusOracle>().CurrentStatus;

    // These routes need no token, so they name the checks that fail and no more.
    private static Task WriteAsync(HttpContext context, HealthReport report)
    {
        string[] failing =
            [.. report.Entries.Where(entry => entry.Value.Status != HealthStatus.Healthy).Select(entry => entry.Key)];
        context.Response.ContentType = "text/plain";
        return context.Response.WriteAsync(failing.Length == 0 ? "ok\n" : $"failing: {string.Join(", ", failing)}\n");
    }

    private sealed class Check(Func<Task<bool>> passes) : IHealthCheck
    {
        public async Task<HealthCheckResult> CheckHealthAsync(
            HealthCheckContext context, CancellationToken cancellationToken = default) =>
            await passes().WaitAsync(Timeout, cancellationToken) ? HealthCheckResult.Healthy() : HealthCheckResult.Unhealthy();
    }
}
