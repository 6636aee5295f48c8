using System.Diagnostics;
using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using DistOpt.Client.Connections;
using DistOpt.Contracts;
using DistOpt.Core;

namespace DistOpt.Client.Http;

/// <summary>
/// Calls a silo's API. Once the cluster has answered, a call that is lost is repeated, so that a command outlasts a restart;
/// before that, a failure most likely means a wrong address, and is reported at once.
/// </summary>
internal sealed class ApiConnection : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(1);

    private readonly HttpClient _http;
    private readonly string _address;
    private bool _answered;

    /// <param name="address">May have a path, where a proxy adds one.</param>
    /// <param name="token">Null to send none.</param>
    /// <param name="authority">Null to trust what the system trusts.</param>
    public ApiConnection(Uri address, BearerToken? token, X509Certificate2Collection? authority)
    {
        _address = address.UserInfo.Length == 0
            ? address.GetLeftPart(UriPartial.Path).TrimEnd('/')
            : throw new InputException($"An HTTP address takes no user or password. Put the token in {BearerToken.Variable}.");
        var handler = new SocketsHttpHandler
        {
            // The handler would name a span of its own, which is never exported, as the parent of the silo's.
            ActivityHeadersPropagator = null,
            AllowAutoRedirect = false,
            ConnectTimeout = TimeSpan.FromSeconds(15),
            PooledConnectionLifetime = TimeSpan.FromMinutes(2),
            UseProxy = !address.IsLoopback,
            SslOptions = { CertificateChainPolicy = authority is null ? null : MutualTls.Trusting(authority) },
        };
        _http = new HttpClient(handler) { BaseAddress = new Uri($"{_address}/api/"), Timeout = Timeout.InfiniteTimeSpan };
        _http.DefaultRequestHeaders.Authorization = token?.Header;
    }

    /// <summary>The body of the response, or the exception that the silo met.</summary>
    /// <param name="request">Makes the request anew for each try.</param>
    /// <param name="timeout">Of one try.</param>
    /// <param name="repeatable">False if the request's body can be read only once.</param>
    /// <param name="cancellation">Ends the call.</param>
    public async Task<byte[]> SendAsync(
        Func<HttpRequestMessage> request, TimeSpan timeout, bool repeatable, CancellationToken cancellation)
    {
        var retries = new RetryPolicy(RetryDelay, Patience, failure => repeatable && _answered && failure is TransientFailure);
        try
        {
            return await retries.RunAsync(() => SendOnceAsync(request, timeout, cancellation), cancellation);
        }
        catch (TransientFailure failure)
        {
            throw failure.InnerException!;
        }
    }

    public IOException NotASilo(string evidence, Exception? cause = null) =>
        new($"{_address} does not answer as a DistOpt silo does: {evidence}. Check that it is the silos' --http address.", cause);

    public void Dispose() => _http.Dispose();

    private async Task<byte[]> SendOnceAsync(Func<HttpRequestMessage> request, TimeSpan timeout, CancellationToken cancellation)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(timeout);
        try
        {
            // Disposing of the message would close an upload's stream, which belongs to the caller and serves the next try.
            HttpRequestMessage message = request();
            if (Activity.Current?.Id is { } span)
            {
                message.Headers.Add("traceparent", span);
            }

            using HttpResponseMessage response = await _http.SendAsync(message, deadline.Token);
            byte[] body = await response.Content.ReadAsByteArrayAsync(deadline.Token);
            _answered |= response.IsSuccessStatusCode || response.Content.Headers.ContentType?.MediaType == ApiError.MediaType;
            if (response.IsSuccessStatusCode)
            {
                return body;
            }

            Exception failure = Failure(response, body);
            throw IsTransient(response.StatusCode) ? new TransientFailure(failure) : failure;
        }
        catch (Exception failure)
            when (failure is HttpRequestException or OperationCanceledException && !cancellation.IsCancellationRequested)
        {
            throw new TransientFailure(Unreachable(failure));
        }
    }

    private static bool IsTransient(HttpStatusCode status) => status is HttpStatusCode.TooManyRequests
        or HttpStatusCode.BadGateway or HttpStatusCode.ServiceUnavailable or HttpStatusCode.GatewayTimeout;

    private Exception Failure(HttpResponseMessage response, byte[] body)
    {
        string evidence = $"HTTP {(int)response.StatusCode} {MessageText.Printable(response.ReasonPhrase ?? "")}";
        try
        {
            return JsonSerializer.Deserialize(body, ApiJson.Default.ApiError)?.ToException() ?? NotASilo(evidence);
        }
        catch (JsonException)
        {
            return response.StatusCode == HttpStatusCode.RequestEntityTooLarge
                ? new IOException(
                    $"A proxy at {_address} refused the file for its size. Raise the proxy's limit on request bodies.")
                : NotASilo(evidence);
        }
    }

    private IOException Unreachable(Exception failure)
    {
        string cause = failure is HttpRequestException
            ? failure.GetBaseException().Message.TrimEnd('.')
            : "no answer came in time";
        string advice = failure is HttpRequestException { HttpRequestError: HttpRequestError.SecureConnectionError }
            ? $"If its certificate is from your own authority, set {Credentials.VariableOf(Credentials.TlsAuthority)}."
            : "Check that a silo runs there with --http.";
        return new IOException($"Cannot reach {_address}: {cause}. {advice}", failure);
    }

    /// <summary>Marks a failure that another try may not meet.</summary>
    private sealed class TransientFailure(Exception failure) : Exception(failure.Message, failure);
}
