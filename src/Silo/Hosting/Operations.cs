using DistOpt.Silo.Dashboard;
using DistOpt.Silo.Http;
using DistOpt.Silo.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistOpt.Silo.Hosting;

/// <summary>What operators see of a silo: telemetry and, where it serves HTTP, the metrics, the API and the dashboard.</summary>
internal static class Operations
{
    public static void AddOperations(this IHostApplicationBuilder builder, SiloSettings settings)
    {
        builder.AddSiloTelemetry(settings);
        if (settings.Http is { } url)
        {
            builder.Services.AddSingleton(new AuthMiddleware(url, settings.Callers)).AddApiLimits(settings);
            builder.Services.AddApiDescription();
        }
    }

    public static void MapOperations(this WebApplication app, SiloSettings settings)
    {
        app.UseMiddleware<AuditLogMiddleware>();
        app.UseMiddleware<ApiErrorMiddleware>();
        app.Use(app.Services.GetRequiredService<AuthMiddleware>().AdmitAsync);
        app.UseRateLimiter();
        app.MapJobApi();
        app.MapMetrics(settings);
        app.MapDashboard();
    }
}
