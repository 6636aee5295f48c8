using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace DistOpt.Operations.Tests.Harness;

/// <summary>An ingress on loopback, which serves a silo under <c>/team/distopt/</c> and nothing elsewhere.</summary>
internal sealed class PrefixProxy(Uri silo) : IAsyncDisposable
{
    private const string Prefix = "/team/distopt";

    private readonly HttpClient _silo = new() { BaseAddress = silo };
    private WebApplication? _server;

    /// <summary>Gives the dashboard's address.</summary>
    public async Task<string> StartAsync()
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        _server = builder.Build();
        _server.Map(Prefix, (IApplicationBuilder under) => under.Run(ForwardAsync));
        await _server.StartAsync();
        return $"{_server.Urls.Single()}{Prefix}/";
    }

    public async ValueTask DisposeAsync()
    {
        await (_server?.DisposeAsync() ?? default);
        _silo.Dispose();
    }

    private async Task ForwardAsync(HttpContext context)
    {
        using var request = new HttpRequestMessage(new HttpMethod(context.Request.Method), context.Request.Path.Value);
        request.Headers.TryAddWithoutValidation("Authorization", context.Request.Headers.Authorization.ToString());
        using HttpResponseMessage response = await _silo.SendAsync(request, context.RequestAborted);
        context.Response.StatusCode = (int)response.StatusCode;
        foreach ((string name, var values) in response.Headers.NonValidated.Concat(response.Content.Headers.NonValidated))
        {
            context.Response.Headers[name] = name == "Transfer-Encoding" ? default : values.ToString();
        }

        await response.Content.CopyToAsync(context.Response.Body);
    }
}
