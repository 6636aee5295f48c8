using System.Net;
using DistOpt.Client.Connections;
using DistOpt.Client.Http;
using DistOpt.Silo.Http;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace DistOpt.Operations.Tests;

public sealed class GuardTests
{
    [Theory]
    [InlineData("http://0.0.0.0:8080")]
    [InlineData("http://[::]:8080")]
    [InlineData("https://192.0.2.1:8080")]
    [InlineData("http://localhost.example:8080")]
    public void Off_loopback_a_token_is_required(string url) =>
        Assert.Contains(
            "DISTOPT_TOKEN", Assert.Throws<InputException>(() => new AuthMiddleware(new Uri(url), new Callers(""))).Message);

    [Theory]
    [InlineData(" \n")]
    [InlineData("two\nlines")]
    [InlineData("clé")]
    public void A_token_that_no_header_can_carry_is_refused(string token) =>
        Assert.Throws<InputException>(() => BearerToken.Parse(token));

    [Fact]
    public async Task A_silo_with_no_token_refuses_other_sites_and_floods()
    {
        await using var cluster = new LocalCluster { Environment = { ["DISTOPT_TOKEN"] = null, ["OTEL_SDK_DISABLED"] = "true" } };
        await cluster.StartAsync(1, "--max-requests", "2");
        Uri address = cluster.Silos[0].Http;
        using var http = new HttpClient { BaseAddress = address };

        // What a browser sends for a form, a fetch or an image on another site's page, and after that site rebinds its name.
        (string, string)[] foreign =
        [
            ("Origin", "https://other.example"), ("Origin", "null"), ("Origin", "http://127.0.0.1:1"),
            ("Sec-Fetch-Site", "cross-site"), ("Sec-Fetch-Site", "same-site"),
            ("Host", $"rebound.example:{address.Port}"), ("Host", "127.0.0.1.other.example"),
        ];
        foreach ((string header, string value) in foreign)
        {
            await Contract.RefusedAsync(HttpStatusCode.Forbidden, SendAsync(HttpMethod.Get, header, value));
            await Contract.RefusedAsync(HttpStatusCode.Forbidden, SendAsync(HttpMethod.Post, header, value));
        }

        (string, string)[] own =
        [
            ("Origin", $"http://{address.Authority}"), ("Sec-Fetch-Site", "same-origin"),
            ("Host", "localhost:9"), ("Host", "[::1]:9")
        ];
        foreach ((string header, string value) in own)
        {
            Assert.Equal(HttpStatusCode.OK, (await SendAsync(HttpMethod.Get, header, value)).StatusCode);
        }

        HttpResponseMessage[] flood = await Task.WhenAll(Enumerable.Range(0, 100).Select(_ => http.GetAsync("api/jobs")));
        HttpResponseMessage refused = flood.First(response => !response.IsSuccessStatusCode);
        Assert.NotNull(refused.Headers.RetryAfter);
        await Contract.RefusedAsync(HttpStatusCode.TooManyRequests, Task.FromResult(refused));
        Assert.Equal("ok\n", await http.GetStringAsync("health/ready"));
        await Contract.RefusedAsync(HttpStatusCode.NotFound, http.GetAsync("metrics"));

        await using var patient = new HttpJobClient(new ApiConnection(address, null, null));
        Assert.Empty(await patient.ListAsync(default));

        Task<HttpResponseMessage> SendAsync(HttpMethod method, string header, string value) =>
            http.SendAsync(new HttpRequestMessage(method, "api/jobs") { Headers = { { header, value } } });
    }

    [Fact]
    public async Task A_client_checks_the_certificate_outlasts_a_proxys_error_and_knows_a_stranger()
    {
        using var scratch = new Scratch();
        using Authority ours = new(scratch, "ours"), theirs = new(scratch, "theirs");
        Credentials server = CredentialsOf(ours), stranger = CredentialsOf(theirs);
        Queue<(int Status, string Body)> answers = new(
            [(200, """{"jobs":[]}"""), (502, "Bad gateway"), (200, """{"jobs":[]}"""), (200, "<html>")]);
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(
            kestrel => kestrel.Listen(IPAddress.Loopback, 0, port => port.UseHttps(server.LoadTls()!.Certificate)));
        await using WebApplication proxy = builder.Build();
        proxy.Run(context =>
        {
            (context.Response.StatusCode, string body) = context.Request.Path == "/team/api/jobs" ? answers.Dequeue() : (404, "");
            return context.Response.WriteAsync(body);
        });
        await proxy.StartAsync();
        await using HttpJobClient trusting = Connect(server), distrusting = Connect(stranger);

        Assert.Contains("DISTOPT_TLS_CA", (await Assert.ThrowsAsync<IOException>(() => distrusting.ListAsync(default))).Message);
        Assert.Empty(await trusting.ListAsync(default));
        Assert.Empty(await trusting.ListAsync(default));
        Assert.Contains("as a DistOpt silo", (await Assert.ThrowsAsync<IOException>(() => trusting.ListAsync(default))).Message);

        HttpJobClient Connect(Credentials credentials) =>
            new(new ApiConnection(
                new Uri($"{proxy.Urls.Single()}/team/"), null, credentials.LoadAuthority(Credentials.TlsAuthority)));
    }

    private static Credentials CredentialsOf(Authority authority)
    {
        Dictionary<string, string?> variables = authority.Issue("holder");
        return new Credentials(key => variables.GetValueOrDefault(Credentials.VariableOf(key)));
    }
}
