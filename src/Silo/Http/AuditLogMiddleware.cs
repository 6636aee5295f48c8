using DistOpt.Core;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Http;

/// <summary>Logs who asked for each change, and each request that was refused for who made it.</summary>
internal sealed partial class AuditLogMiddleware(RequestDelegate next, ILogger<AuditLogMiddleware> log)
{
    public async Task InvokeAsync(HttpContext context)
    {
        await next(context);
        int status = context.Response.StatusCode;
        bool refused = status is StatusCodes.Status401Unauthorized or StatusCodes.Status403Forbidden;
        bool changes = !HttpMethods.IsGet(context.Request.Method) && !HttpMethods.IsHead(context.Request.Method) && !context.IsInference();
        if (refused || (changes && status != StatusCodes.Status429TooManyRequests))
        {
            string caller = context.Features.Get<Caller>() is { } known ? known.Name ?? "(administrator)" : "(unknown)";
            string request = MessageText.Printable($"{context.Request.Method} {context.Request.Path.Value}");
            LogRequest(refused ? LogLevel.Warning : LogLevel.Information, caller, context.Connection.RemoteIpAddress, request, status);
        }
    }

    [LoggerMessage("{Caller} at {Address}: {Request} answered {Status}.")]
    private partial void LogRequest(LogLevel level, string caller, System.Net.IPAddress? address, string request, int status);
}
