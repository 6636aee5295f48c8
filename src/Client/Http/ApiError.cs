using System.Net;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Client.Http;

/// <summary>An error as RFC 9457 problem details. A silo makes one from an exception, and a client turns it back into one.</summary>
/// <param name="Status">The response's HTTP status.</param>
/// <param name="Detail">What is wrong, and how to fix it.</param>
/// <param name="Reason">Why the cluster refused, if it did, as opposed to the web server or a proxy.</param>
internal sealed record ApiError(int Status, string Detail, string? Reason = null)
{
    public const string MediaType = "application/problem+json";

    public string Type { get; set; } = "about:blank";

    /// <summary>The status's reason phrase.</summary>
    public string? Title { get; init; }

    public Exception ToException() =>
        Enum.TryParse(Reason, ignoreCase: true, out Refusal reason) ? new RefusedException(reason, Detail)
        : (HttpStatusCode)Status switch
        {
            HttpStatusCode.Unauthorized =>
                new InputException($"The cluster wants its token. Set {BearerToken.Variable} to the silos' value."),
            HttpStatusCode.ServiceUnavailable => new TimeoutException(Detail),
            < HttpStatusCode.InternalServerError and not HttpStatusCode.TooManyRequests => new InputException(Detail),
            _ => new IOException(Detail),
        };
}
