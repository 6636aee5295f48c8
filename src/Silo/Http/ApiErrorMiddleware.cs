using DistOpt.Client.Http;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace DistOpt.Silo.Http;

/// <summary>Makes every error an <see cref="ApiError"/>, and keeps stack traces in the log.</summary>
internal sealed partial class ApiErrorMiddleware(RequestDelegate next, ILogger<ApiErrorMiddleware> log)
{
    public async Task InvokeAsync(HttpContext context)
    {
        HttpResponse response = context.Response;
        try
        {
            await next(context);
            if (!response.HasStarted && response.StatusCode is StatusCodes.Status404NotFound or StatusCodes.Status405MethodNotAllowed)
            {
                string advice = context.IsInference() ? "" : " A silo lists its routes in /api/openapi.json.";
                await new ApiError(response.StatusCode, $"No route has this method and path.{advice}").WriteAsync(context);
            }
        }
        catch (Exception failure) when (context.RequestAborted.IsCancellationRequested || failure is ConnectionResetException)
        {
            context.Abort();
        }
        catch (Exception failure)
        {
            ApiError? problem = ApiResponses.ErrorOf(failure);
            if (problem is null)
            {
                LogFailed(failure, context.GetEndpoint()?.DisplayName);
            }

            if (response.HasStarted)
            {
                // Breaking the connection is the only way left to say that the body is not whole.
                context.Abort();
                return;
            }

            problem ??= new ApiError(StatusCodes.Status500InternalServerError, "The server failed. Its log has the cause.");
            await problem.WriteAsync(context);
        }
    }

    [LoggerMessage(LogLevel.Error, "{Route} failed.")]
    private partial void LogFailed(Exception failure, string? route);
}
