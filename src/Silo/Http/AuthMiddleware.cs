using System.Net;
using DistOpt.Client.Http;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Http;

namespace DistOpt.Silo.Http;

/// <summary>
/// Decides who may call. A route is closed unless it is a health route or allows anonymous callers. Where there is a token,
/// that is enough, since no browser sends one by itself. Where there is none, the silo is on loopback, and the caller to keep
/// out is another site's page in the user's own browser.
/// </summary>
internal sealed class AuthMiddleware
{
    private readonly Callers _callers;

    /// <exception cref="InputException">The silo would be open to a network without a token.</exception>
    public AuthMiddleware(Uri url, Callers callers) => _callers = !callers.IsEmpty || IsLoopback(url.Host)
        ? callers
        : throw new InputException(
            $"{url.GetLeftPart(UriPartial.Authority)} is not loopback, so the HTTP API needs a token. "
            + $"Set {BearerToken.Variable}, or give --http an address such as http://127.0.0.1:{url.Port}.");

    public Task AdmitAsync(HttpContext context, RequestDelegate next)
    {
        IHeaderDictionary headers = context.Response.Headers;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers.ContentSecurityPolicy = "default-src 'none'; frame-ancestors 'none'; sandbox";
        headers["Referrer-Policy"] = "no-referrer";
        return Objection(context) is { } problem ? problem.WriteAsync(context) : next(context);
    }

    private static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out IPAddress? address) && IPAddress.IsLoopback(address));

    // Browsers name the page behind a request in one header or both; other clients send neither.
    private static bool IsFromAnotherSite(HttpRequest request) =>
        request.Headers["Sec-Fetch-Site"].ToString() is not ("" or "same-origin" or "none")
        || (request.Headers.Origin.ToString() is { Length: > 0 } origin
            && !origin.Equals($"{request.Scheme}://{request.Host}", StringComparison.OrdinalIgnoreCase));

    private ApiError? Objection(HttpContext context)
    {
        HttpRequest request = context.Request;
        if (Probe.Serves(context))
        {
            return null;
        }

        bool open = context.GetEndpoint()?.Metadata.GetMetadata<IAllowAnonymous>() is not null;
        Caller? caller = _callers.IsEmpty ? Caller.Unnamed : _callers.Find(request.Headers.Authorization.ToString());
        context.Features.Set(caller);
        if (!_callers.IsEmpty)
        {
            return open || caller is not null
                ? null
                : new ApiError(
                    StatusCodes.Status401Unauthorized, "Send the server's token in the header 'Authorization: Bearer TOKEN'.");
        }

        // A site that points its own name at 127.0.0.1 counts as the same origin, but its name is still in the Host header.
        string? refusal =
            !IsLoopback(request.Host.Host) ? $"Without {BearerToken.Variable}, this server answers only to loopback names."
            : !open && IsFromAnotherSite(request) ? "Pages of other sites may not call this API."
            : null;
        return refusal is null ? null : new ApiError(StatusCodes.Status403Forbidden, refusal);
    }
}
