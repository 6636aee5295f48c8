using System.Text.Json;
using DistOpt.Contracts.Jobs;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;

namespace DistOpt.Silo.Http;

/// <summary>
/// An error as RFC 9457 problem details. It turns exceptions into responses on a silo, and back again in a client.
/// </summary>
/// <param name="Status">The response's.</param>
/// <param name="Detail">What is wrong, and the mend.</param>
/// <param name="Reason">Why the cluster refused, if it did, as opposed to the web server or a proxy.</param>
internal sealed record ApiError(int Status, string Detail, string? Reason = null)
{
    public const string MediaType = "application/problem+json";

    public string Type { get; set; } = "about:blank";

    public string Title => ReasonPhrases.GetReasonPhrase(Status);

    /// <summary>Null for a failure that callers are not to see.</summary>
    public static ApiError? Of(Exception failure) => failure switch
    {
        InputException => new(StatusCodes.Status400BadRequest, failure.Message),
        RefusedException refusal =>
            new(StatusOf(refusal.Reason), refusal.Message, JsonNamingPolicy.CamelCase.ConvertName(refusal.Reason.ToString())),
        BadHttpRequestException bad => new(bad.StatusCode, bad.Message),
        TimeoutException => new(StatusCodes.Status503ServiceUnavailable, failure.Message),
        _ => null,
    };

    public Exception ToException() =>
        Enum.TryParse(Reason, ignoreCase: true, out Refusal reason) ? new RefusedException(reason, Detail)
        : Status switch
        {
            StatusCodes.Status401Unauthorized =>
                new InputException($"The cluster wants its token. Set {BearerToken.Variable} to the silos' value."),
            StatusCodes.Status503ServiceUnavailable => new TimeoutException(Detail),
            < StatusCodes.Status500InternalServerError and not StatusCodes.Status429TooManyRequests => new InputException(Detail),
            _ => new IOException(Detail),
        };

    public Task WriteAsync(HttpContext context)
    {
        if (Status == StatusCodes.Status401Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = BearerToken.Scheme;
        }

        return ApiJson.Result(this, ApiJson.Default.ApiError, Status, MediaType).ExecuteAsync(context);
    }

    private static int StatusOf(Refusal reason) => reason switch
    {
        Refusal.NotFound => StatusCodes.Status404NotFound,
        Refusal.Conflict or Refusal.TooManyJobs => StatusCodes.Status409Conflict,
        Refusal.StoreUnavailable => StatusCodes.Status507InsufficientStorage,
        _ => StatusCodes.Status500InternalServerError,
    };
}
