using System.Threading.RateLimiting;
using DistOpt.Client.Http;
using DistOpt.Silo.Hosting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.RateLimiting;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt.Silo.Http;

/// <summary>How much one server's API takes. Nothing waits in line: a request past a limit is refused at once.</summary>
internal static class ApiLimits
{
    /// <summary>The policy of requests that hold on to memory or stay open: uploads, event streams and inferences.</summary>
    public const string LongRequests = "long";

    public const int MostLongRequests = 256;

    /// <summary>A caller may spend this many seconds' requests at once.</summary>
    private const int BurstSeconds = 5;

    public static void AddApiLimits(this IServiceCollection services, ServerSettings settings) => services.AddRateLimiter(limiter =>
    {
        var bucket = new TokenBucketRateLimiterOptions
        {
            TokenLimit = BurstSeconds * settings.MaxRequests,
            TokensPerPeriod = settings.MaxRequests,
            ReplenishmentPeriod = TimeSpan.FromSeconds(1),
            AutoReplenishment = false,
        };

        // Probes and scrapes are never limited, or a busy client could have a healthy silo restarted.
        limiter.GlobalLimiter = PartitionedRateLimiter.Create<HttpContext, string>(context =>
            (context.Request.Path.StartsWithSegments("/api") || context.IsInference()) && !Probe.Serves(context)
                ? RateLimitPartition.GetTokenBucketLimiter($"from {context.Connection.RemoteIpAddress}", _ => bucket)
                : RateLimitPartition.GetNoLimiter(""));
        limiter.AddConcurrencyLimiter(LongRequests, options => options.PermitLimit = MostLongRequests);
        limiter.OnRejected = (rejected, _) =>
        {
            rejected.HttpContext.Response.Headers.RetryAfter = "1";
            string detail = $"This server takes {settings.MaxRequests} requests a second from one address (--max-requests), "
                + $"and {MostLongRequests} uploads, event streams or inferences at once. Try again shortly.";
            return new ValueTask(new ApiError(StatusCodes.Status429TooManyRequests, detail).WriteAsync(rejected.HttpContext));
        };
    });

    /// <summary>
    /// Reads a body of at most <paramref name="bytes"/>. One that declares more is refused before any of it is read.
    /// </summary>
    public static async Task<T> ReadBodyAsync<T>(
        this HttpContext context, long bytes, string tooLarge, Func<Stream, Task<T>> read)
    {
        context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = bytes;
        try
        {
            return await read(context.Request.Body);
        }
        catch (BadHttpRequestException failure) when (failure.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            throw new BadHttpRequestException(tooLarge, failure.StatusCode, failure);
        }
    }
}
