using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace DistOpt.Silo.Http;

/// <summary>Marks a probe's route. It needs no token and has no limit, or a busy client could have a healthy server restarted.</summary>
internal sealed class Probe
{
    public static bool Serves(HttpContext context) => context.GetEndpoint()?.Metadata.GetMetadata<Probe>() is not null;
}

internal static class HealthRoutes
{
    public static void MapHealth(this IEndpointRouteBuilder routes, Func<bool> isLive, Func<bool> isReady)
    {
        routes.Map("/health/live", () => Answer(isLive(), "live")).WithMetadata(new Probe());
        routes.Map("/health/ready", () => Answer(isReady(), "member")).WithMetadata(new Probe());
    }

    private static IResult Answer(bool passes, string check) => passes
        ? Results.Text("ok\n", "text/plain")
        : Results.Text($"failing: {check}\n", "text/plain", statusCode: StatusCodes.Status503ServiceUnavailable);
}
