using DistOpt.Silo.Hosting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace DistOpt.Silo.Http;

/// <summary>The probes. They need no token, so they name the checks that fail and no more.</summary>
internal static class HealthRoutes
{
    public static void MapHealth(this IEndpointRouteBuilder routes)
    {
        routes.Map("/health/live", (SiloHealth health) => Answer(health.IsLive ? [] : ["live"]));
        routes.Map("/health/ready", async (SiloHealth health) => Answer(await health.CheckAsync()));
    }

    private static IResult Answer(IReadOnlyList<string> failing) => failing.Count == 0
        ? Results.Text("ok\n", "text/plain")
        : Results.Text($"failing: {string.Join(", ", failing)}\n", "text/plain", statusCode: StatusCodes.Status503ServiceUnavailable);
}
